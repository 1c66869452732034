"""How high a way lies, from its tags."""

LEVEL_TAGS = ("layer", "bridge", "tunnel")
# Layers exported from OpenStreetMap spell "no" in all these ways.
_UNSET = frozenset({"", "no", "n", "false", "f", "0", "0.0", "none", "nan"})


def level_of(layer: str, bridge: str, tunnel: str) -> int:
    """The layer if there is one, else 1 for a bridge, -1 for a tunnel and 0 on the ground."""
    try:
        level = round(float(layer))
    except (ValueError, OverflowError):
        level = 0
    if level:
        return max(-99, min(level, 99))
    if bridge not in _UNSET:
        return 1
    return 0 if tunnel in _UNSET or tunnel == "building_passage" else -1
