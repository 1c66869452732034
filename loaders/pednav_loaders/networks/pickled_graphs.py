"""The paper's networks: pickled igraph graphs, read without igraph and without running code."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_loaders.errors import LoadError
from pednav_loaders.networks.columns import LENGTH, SOURCE, TARGET
from pednav_loaders.networks.graphs import join_graph, read_nodes
from pednav_loaders.pickles import load_pickle

_SCALARS = (str, int, float, np.number, np.bool_, type(None))


class _Graph:
    """Stands in for `igraph.Graph`, which pickles as the arguments of its constructor."""

    def __init__(
        self, _size: int, edges: Any, _directed: bool, _graph: Any, vertex: Any, edge: Any
    ) -> None:
        self.edges, self.vertex_attributes, self.edge_attributes = edges, vertex, edge

    def __setstate__(self, _state: object) -> None:
        """Ignore the pickled `__dict__`, which holds none of the graph."""


def _pairs(values: Any, kind: type) -> Any:
    # Unpack each pair: a tiny pickle can nest lists by reference, which NumPy would expand in full.
    return np.array([(kind(a), kind(b)) for a, b in values], kind).reshape(-1, 2)


def read_igraph(path: Path) -> gpd.GeoDataFrame:
    """Read a pickled graph's edges. Nodes are labelled by index, as in the paper's paths."""
    graph = load_pickle(path, {("igraph", "Graph"): _Graph})
    try:
        lat, lon = _pairs(graph.vertex_attributes["pos"], float).T
        source, target = _pairs(graph.edges, int).T
        attributes = {
            LENGTH if name == "weight" else name: values
            for name, values in graph.edge_attributes.items()
            if isinstance(name, str) and all(isinstance(value, _SCALARS) for value in values)
        }
        edges = pd.DataFrame(attributes | {SOURCE: source, TARGET: target})
        if LENGTH in edges:
            edges[LENGTH] = edges[LENGTH].astype(float)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise LoadError(
            f"{path}: not a pickled igraph graph whose vertices have `pos` as (lat, lon). "
            "Export it as GraphML, or as tables of nodes and edges."
        ) from error
    nodes = pd.DataFrame({"id": np.arange(len(lat)), "lon": lon, "lat": lat})
    return join_graph(edges, read_nodes(nodes, path, None, None), path)
