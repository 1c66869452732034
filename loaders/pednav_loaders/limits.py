"""Limits on size and nesting: far above real inputs, so that a malformed one is refused quickly."""

MIB = 1 << 20

MAX_LINE_BYTES = 16 * MIB
# Applies to formats that must be held in memory whole, such as GeoJSON, workbooks and pickles.
MAX_WHOLE_FILE_BYTES = 1024 * MIB
# Applies to JSON, XML, collections of geometry and tuples in pickles.
MAX_DEPTH = 100
# JSON other than GeoJSON is streamed through a buffer of this size, which one string must fit.
JSON_WINDOW_BYTES = 4 * MIB
MAX_JSON_KEYS = 1000  # distinct keys in JSON records, which become columns
# From the first cell of a sheet to its last row and column, empty or not.
MAX_SHEET_CELLS = 100_000_000
# A pickle can repeat one list any number of times at no cost to its size.
MAX_PICKLED_NODES = 20_000_000
# One strip or tile of a GeoTIFF, which is read whole however few of its cells are wanted.
MAX_RASTER_BLOCK_BYTES = 4096 * MIB

# Counts, trips and weights of places. Flows are added up in single precision, which ends at 3e38.
MAX_COUNT = 1e12
MAX_COUNTERS = 100_000
MAX_READINGS = 30_000_000  # rows of counts, times the columns that are read
MAX_PLACES = 5_000_000  # of one kind: rows of a table, or cells of a raster around the streets

MAX_ZIP_DEPTH = 3
MAX_ZIP_MEMBERS = 500_000
MAX_ZIP_BYTES = 50 * 1024 * MIB
# Guards against zip bombs; GPS traces compress about tenfold. The first FREE_BYTES are exempt.
MAX_COMPRESSION_RATIO = 200
FREE_BYTES = 64 * MIB
