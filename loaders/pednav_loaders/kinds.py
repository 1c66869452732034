"""Recognise unsupported file formats, so that the error can name the format and a remedy."""

import re

import filetype

from pednav_loaders.markup import root_tag

_TO_TABLE = "Save its table as CSV or Parquet."
_TO_GPX = "Convert it to GPX, as GPSBabel does."
_STREETS = ("OpenStreetMap data", "Streets are loaded with `pednav load network`.")
# Magic numbers, chiefly of data formats that the `filetype` package does not know.
_SIGNATURES = {
    rb"ARROW1|FEA1": ("an Arrow or Feather table", _TO_TABLE),
    rb"\x89HDF|CDF[\x01\x02]": ("HDF5 or NetCDF", _TO_TABLE),
    rb"Obj\x01": ("an Avro table", _TO_TABLE),
    rb"ORC[^\w ,;\t]": ("an ORC table", _TO_TABLE),
    rb"MATLAB \d": ("a MATLAB file", _TO_TABLE),
    rb"RD[AX]\d\n|X\n\x00\x00": ("an R data file", _TO_TABLE),
    rb"<stata_dta>|\$FL[23]@": ("a Stata or SPSS file", _TO_TABLE),
    rb"\x93NUMPY": ("a NumPy array", _TO_TABLE),
    rb"SQLite format": ("an SQLite database", _TO_TABLE),
    rb".{8}DUCK": ("a DuckDB database", "Load a table of it with --from and --table."),
    rb".{6}OSMHeader": _STREETS,
    rb"\xb5b": ("a u-blox receiver's log", "Convert it to NMEA."),
    rb"MsRc": ("a Garmin MapSource database", _TO_GPX),
    rb"A\w{3}[^\n]*\nHF": ("an IGC flight log", _TO_GPX),
    rb"OziExplorer (Way|Route)": ("OziExplorer's waypoints", _TO_GPX),
    rb"[^\n]{60}RINEX VERSION": ("RINEX observations", "Compute positions from them first."),
}
_XML_KINDS = {
    "osm": _STREETS,
    "html": ("a web page", "Download the file itself, not the page that shows it."),
    "healthdata": ("Apple Health's index", "Its routes are in workout-routes: load the whole zip."),
}
_TEXT = re.compile(rb"[^\x00-\x08\x0e-\x19]*")


def foreign_kind(start: bytes) -> str | None:
    """Name the format with these first bytes, and a remedy. None if it may be a text table."""
    found = next((kind for sign, kind in _SIGNATURES.items() if re.match(sign, start, re.S)), None)
    if not found and (root := root_tag(start)):
        found = _XML_KINDS.get(root, (f"XML of the kind {root!r}", "Convert it to GPX or CSV."))
    # Ask `filetype` only about binary files: a CSV header may begin like a two-letter signature.
    is_binary = not _TEXT.fullmatch(start) or start.startswith(b"%PDF")
    if not found and is_binary and (guess := filetype.guess(start)):
        is_packed = guess.extension in ("7z", "rar", "tar", "zst", "lz4", "zip")
        remedy = "Unpack it, and load the folder." if is_packed else "It is no format of walks."
        found = f"a {guess.extension.upper()} file", remedy
    return found and f"seems to be {found[0]}. {found[1]}"
