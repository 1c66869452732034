"""Street networks as frames of lines."""

from pathlib import Path

import geopandas as gpd

from pednav_loaders.errors import LoadError
from pednav_loaders.networks.download import download_streets
from pednav_loaders.networks.options import NetworkOptions
from pednav_loaders.networks.osm import read_osm

__all__ = ["NetworkOptions", "download_streets", "read_network"]
_DEFAULTS = NetworkOptions()


def read_network(
    source: Path | str | gpd.GeoDataFrame, options: NetworkOptions = _DEFAULTS
) -> gpd.GeoDataFrame:
    if isinstance(source, gpd.GeoDataFrame):
        return source
    path = Path(source)
    if not path.exists():
        raise LoadError(f"{path} does not exist.")
    if {".osm", ".pbf"} & set(path.suffixes):
        return read_osm(path)
    return gpd.read_file(path, layer=options.layer)
