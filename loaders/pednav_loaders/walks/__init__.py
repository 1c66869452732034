"""Walks of any format as batches of fixes: `find_sources`, then `read_walks` on each."""

from pednav_loaders.walks.batch import FIXES, UNUSABLE, Batch
from pednav_loaders.walks.inputs.sources import Source, find_sources
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.reader import read_walks

__all__ = ["FIXES", "UNUSABLE", "Batch", "Source", "WalkOptions", "find_sources", "read_walks"]
