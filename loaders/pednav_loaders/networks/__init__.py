"""Street networks as frames of lines."""

from pednav_loaders.networks.download import download_streets
from pednav_loaders.networks.options import NetworkOptions
from pednav_loaders.networks.reader import read_network

__all__ = ["NetworkOptions", "download_streets", "read_network"]
