"""One module for each format of walks, and the choice among them."""

from collections.abc import Callable
from pathlib import Path

from pednav_loaders.errors import NoPositionsError
from pednav_loaders.files import read_start, suffix_of
from pednav_loaders.kinds import foreign_kind
from pednav_loaders.layers import LAYER_SUFFIXES
from pednav_loaders.markup import root_tag
from pednav_loaders.pickles import PICKLE_SUFFIXES
from pednav_loaders.sheets import SHEET_SUFFIXES
from pednav_loaders.tables import DELIMITED_SUFFIXES, PARQUET_SUFFIXES
from pednav_loaders.text import read_text
from pednav_loaders.walks.formats import (
    fit,
    frames,
    geolife,
    gpx,
    json_records,
    kml,
    nmea,
    pickled_paths,
    polylines,
    tabular,
    tagged_log,
    tcx,
)
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable

Opener = Callable[[Path, WalkOptions], RawTable]

# Later entries override earlier ones: .json, .gpx and .kml are also in LAYER_SUFFIXES.
_OPENERS: dict[str, Opener] = {
    **dict.fromkeys(LAYER_SUFFIXES, frames.open_layer),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), json_records.open_json),
    **dict.fromkeys(SHEET_SUFFIXES, tabular.open_sheet),
    **dict.fromkeys(PARQUET_SUFFIXES, tabular.open_parquet),
    **dict.fromkeys(PICKLE_SUFFIXES, pickled_paths.open_pickle),
    ".gpx": gpx.open_gpx,
    ".tcx": tcx.open_tcx,
    ".kml": kml.open_kml,
    ".fit": fit.open_fit,
    ".plt": geolife.open_plt,
    **dict.fromkeys((".nmea", ".nma"), nmea.open_nmea),
}
SUFFIXES = (*_OPENERS, *DELIMITED_SUFFIXES, ".rec", ".polyline")
_XML_OPENERS = {"gpx": gpx.open_gpx, "trainingcenterdatabase": tcx.open_tcx, "kml": kml.open_kml}
_TEXT_OPENERS: list[tuple[Callable[[list[str]], bool], Opener]] = [
    (tagged_log.is_tagged_log, tagged_log.open_tagged_log),
    (nmea.is_nmea, nmea.open_nmea),
    (polylines.is_polylines, polylines.open_polylines),
    (json_records.is_json, json_records.open_json),
    (json_records.is_json_log, json_records.open_json_log),
]
_SNIFFED_BYTES = 16_384


def _text_opener(path: Path, encoding: str | None) -> Opener | None:
    """The opener that a text file's first lines call for, or None, as for a delimited table."""
    start = next(read_text(path, encoding, _SNIFFED_BYTES), b"")
    if root := root_tag(start):
        return _XML_OPENERS.get(root)
    lines = start.decode(errors="replace").split("\n")
    lines = [line for line in lines[:-1] or lines if line.strip()]
    return next((opener for fits, opener in _TEXT_OPENERS if lines and fits(lines)), None)


def _opener_by_content(path: Path, options: WalkOptions) -> Opener:
    start = read_start(path)
    if start.startswith(b"PAR1"):
        return tabular.open_parquet
    if start[8:12] == b".FIT":
        return fit.open_fit
    kind = foreign_kind(start)
    is_xml = root_tag(start) is not None
    if (is_xml or not kind) and (opener := _text_opener(path, options.encoding)):
        return opener
    if kind:
        raise NoPositionsError(f"{path}: {kind}")
    return tabular.open_delimited


def open_file(path: Path, options: WalkOptions) -> RawTable:
    """The file's rows, by its extension or else by its first bytes."""
    return (_OPENERS.get(suffix_of(path)) or _opener_by_content(path, options))(path, options)
