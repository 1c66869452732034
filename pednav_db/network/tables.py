"""A network as the tables of `sql/migrations/001_network.sql`, and back without loss."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from pednav_db._util.arrays import Objects
from pednav_db.network.attributes import with_busy_road
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network, Steps

GRAPH_TABLES = ("nodes", "edges", "edge_attributes")
NETWORK_TABLES = ("junctions", "streets", "street_steps", *GRAPH_TABLES)
_STREET_TAGS = {
    "name": "str",
    "highway": "str",
    "is_outline": "bool",
    "oneway": "int32",
    "layer": "int32",
    "is_folded": "bool",
    "width": "float64",
    "lanes": "float64",
}


def to_tables(network: Network) -> dict[str, pd.DataFrame]:
    """Return one frame a table. `geom` holds Shapely objects in the study's CRS."""
    streets, graph, steps = network.streets, network.graph, network.steps
    street = np.repeat(_ids(streets.source), np.diff(steps.first))
    columns = {
        "junctions": {
            "junction_id": _ids(streets.xy),
            "label": _text(network.junction_label),
            "node_id": pd.arrays.IntegerArray(network.cluster, network.cluster < 0),
            "geom": shapely.points(streets.xy),
        },
        "streets": {
            "street_id": _ids(streets.source),
            "source": streets.source,
            "target": streets.target,
            "kind": _text(network.street_kind),
            "length_m": streets.length_m,
            "geom": streets.geometry,
            **{
                name: pd.Series(values).astype(_STREET_TAGS[name])
                for name, values in streets.attributes.items()
            },
        },
        "street_steps": {
            "street_id": street,
            "seq": (_ids(street) - steps.first[street]).astype(np.int32),
            "node_id": steps.node,
            "from_m": steps.from_m,
            "away_m": steps.away_m,
        },
        "nodes": {
            "node_id": _ids(graph.xy),
            "x": graph.xy[:, 0],
            "y": graph.xy[:, 1],
            "geom": shapely.points(graph.xy),
        },
        "edges": {
            "edge_id": _ids(graph.source),
            "source": graph.source,
            "target": graph.target,
            "length_m": graph.length_m,
            "name": _text(graph.attributes["name"]),
            "geom": graph.geometry,
        },
        "edge_attributes": attribute_rows(graph.attributes),
    }
    return {name: pd.DataFrame(table) for name, table in columns.items()}


def from_tables(
    srid: int, tables: Mapping[str, pd.DataFrame], merged_within_m: float = 0.0
) -> Network:
    """Rebuild the network from `to_tables`' frames, whose rows may come in any order."""
    junctions = tables["junctions"].sort_values("junction_id")
    streets = tables["streets"].sort_values("street_id")
    steps = tables["street_steps"].sort_values(["street_id", "seq"])
    tags = {}
    if "is_folded" in streets and streets["is_folded"].notna().all():
        tags = {
            name: _objects(streets[name]) if kind == "str" else _array(streets[name], np.float64)
            for name, kind in _STREET_TAGS.items()
            if name in streets  # a study of format 2 that cannot be migrated lacks the last two
        }
    return Network(
        srid=srid,
        streets=_graph(shapely.get_coordinates(junctions["geom"].to_numpy()), streets, tags),
        street_kind=_objects(streets["kind"]),
        junction_label=_objects(junctions["label"]),
        cluster=_array(junctions["node_id"].astype("Int32").fillna(-1), np.int32),
        graph=graph_from_tables(tables),
        steps=Steps(
            np.searchsorted(_array(steps["street_id"], np.int32), np.arange(len(streets) + 1)),
            _array(steps["node_id"], np.int32),
            _array(steps["from_m"], np.float64),
            _array(steps["away_m"], np.float64),
        ),
        merged_within_m=merged_within_m,
    )


def graph_from_tables(tables: Mapping[str, pd.DataFrame]) -> Graph:
    """The simplified network, for which GRAPH_TABLES are enough."""
    nodes = tables["nodes"].sort_values("node_id")
    edges = tables["edges"].sort_values("edge_id")
    attributes = {"name": _objects(edges["name"])}
    for name, rows in tables["edge_attributes"].groupby("name"):
        is_text = rows["text"].notna().any()
        values = np.full(len(edges), None if is_text else np.nan)
        values[_array(rows["edge_id"], np.int32)] = rows["text" if is_text else "number"]
        attributes[name] = values
    return _graph(_array(nodes[["x", "y"]], np.float64), edges, with_busy_road(attributes))


def attribute_rows(attributes: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    types = {"edge_id": "int32", "name": "str", "number": "Float64", "text": "str"}
    parts = [pd.DataFrame(columns=list(types)).astype(types)]
    for name, values in attributes.items():
        if name != "name":
            edge = np.flatnonzero(pd.notna(values))
            column = "text" if values.dtype == object else "number"
            part = {"edge_id": edge, "name": name, "number": None, "text": None}
            parts.append(pd.DataFrame(part | {column: values[edge]}).astype(types))
    return pd.concat(parts).sort_values(["edge_id", "name"], ignore_index=True)


def _graph(xy: NDArray[Any], edges: pd.DataFrame, attributes: Mapping[str, Objects]) -> Graph:
    source, target = _array(edges["source"], np.int32), _array(edges["target"], np.int32)
    length_m = _array(edges["length_m"], np.float64)
    return Graph(xy, source, target, length_m, _array(edges["geom"], object), attributes)


def _ids(rows: NDArray[Any]) -> NDArray[np.int32]:
    return np.arange(len(rows), dtype=np.int32)


def _text(values: Objects) -> pd.Series:
    return pd.Series(values, dtype="str")


def _objects(column: pd.Series) -> Objects:
    return np.array(column.astype(object).where(column.notna(), None), dtype=object)


def _array(column: pd.Series | pd.DataFrame, dtype: type) -> NDArray[Any]:
    # pandas hands out read-only views, for which Numba would compile every kernel again.
    return np.array(column, dtype=dtype, order="C")
