"""The reserved columns of a frame of lines. All are optional; any other column is an attribute."""

# The input's ids of a line's two ends, as text. Where given, lines meet at equal ids only.
SOURCE = "source_label"
TARGET = "target_label"
# The length in metres that a graph gives an edge between two such ids.
LENGTH = "given_length_m"
# The OpenStreetMap way that a line was cut from. Ends of ways need not be intersections.
WAY = "osm_way_id"
# One of KINDS. Where absent, it follows from OpenStreetMap's tags.
KIND = "street_kind"
# The height of each of a line's vertices in metres, or NaN. Only where heights differ.
HEIGHTS = "vertex_heights_m"

KINDS = ("street", "sidewalk", "crossing", "area")
RESERVED = (SOURCE, TARGET, LENGTH, WAY, KIND, HEIGHTS)
