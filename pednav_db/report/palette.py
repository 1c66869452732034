"""One colour a thing, in figures and on the map: Okabe and Ito's, which suit colour-blind eyes."""

INK, MUTED, RULE, STREET = "#1f2933", "#5f6b76", "#e4e7ea", "#c5cbd1"
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
HIGHLIGHT, DOUBT, WHITE = "#f0e442", "#fdf1d8", "#ffffff"
WATER, SHORE, PARK, RAILWAY, MOTORWAY = "#c4e0f0", "#bcd9ea", "#cbe5bf", "#9a9088", "#e3dcd5"
SPARE = ("#e69f00", PURPLE, "#56b4e9", INK)
PLACES = (PURPLE, "#e69f00", GREEN, VERMILION, BLUE, INK, "#56b4e9")
RAMP = ("#9cc3e0", "#5b9fd0", "#2476b4", "#0d4c86", "#06244a")  # ordered by lightness alone

COLOURS = {
    "walked": VERMILION,
    "shortest": BLUE,
    "distance": BLUE,
    "vector": GREEN,
    "path": GREEN,
    "router": PURPLE,
    "straightest": PURPLE,
    "forward": VERMILION,
    "backward": BLUE,
    "fixes": "#7d8790",
    "other_fixes": "#56b4e9",
    "break": HIGHLIGHT,
    "end": INK,
    "bearing": MUTED,
    "street": STREET,
}
# On and off lengths in line widths, so that colour is never the only difference.
DASHES = {
    "shortest": (3, 1.6),
    "distance": (3, 1.6),
    "backward": (3, 1.2),
    "vector": (1, 1.2),
    "router": (1, 1.2),
    "straightest": (1, 1.2),
    "bearing": (4, 3),
}
# On maps these are a wide pale band, a line and thin dashes, so that all show on a shared street.
WIDTHS = {"vector": 7.0, "path": 7.0, "walked": 2.6, "shortest": 1.5, "bearing": 0.7}
MAP_DASHES = (2.5, 1.2)
BAND_OPACITY = 0.35
WAYS = {"forward": "A to B", "backward": "B to A"}
