"""The paper's matched paths: a pickled dict of each path's id to the indexes of its nodes."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from pednav_loaders import limits
from pednav_loaders.errors import LoadError, NoPositionsError
from pednav_loaders.pickles import load_pickle
from pednav_loaders.walks.options import WalkOptions
from pednav_loaders.walks.raw_table import RawTable, in_blocks

_LABEL = (str, int, np.integer)


def open_pickle(path: Path, _options: WalkOptions) -> RawTable:
    content = load_pickle(path)
    paths = dict(enumerate(content, start=1)) if isinstance(content, list | tuple) else content
    malformed = NoPositionsError(
        f"{path}: a pickle of walks holds a dict of ids to lists of nodes. Export others as CSV."
    )
    if not isinstance(paths, dict):
        raise malformed
    sequences, n_nodes = [], 0
    for trip, nodes in paths.items():
        nodes = nodes.tolist() if isinstance(nodes, np.ndarray) else nodes
        if not (isinstance(nodes, list | tuple) and isinstance(trip, _LABEL)):
            raise malformed
        if (n_nodes := n_nodes + len(nodes)) > limits.MAX_PICKLED_NODES:
            raise LoadError(f"{path}: holds over {limits.MAX_PICKLED_NODES:,} nodes. Split it.")
        if not all(isinstance(node, _LABEL) for node in nodes):
            raise malformed
        sequences.append(nodes)
    try:
        trips = pa.array(map(str, paths), pa.string())
        labels = pa.array((list(map(str, nodes)) for nodes in sequences), pa.list_(pa.string()))
    except ValueError as error:  # text that is not Unicode, or a number too long to print
        raise malformed from error
    table = pa.table({"trip": trips, "nodes": labels})
    return RawTable(blocks=lambda: in_blocks(table))
