"""GraphML as OSMnx writes it: nodes with `x` and `y`, and edges with WKT where they bend."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from pednav_loaders.crs import stated_crs
from pednav_loaders.errors import LoadError
from pednav_loaders.markup import read_elements, text_of
from pednav_loaders.networks.attributes import with_types
from pednav_loaders.networks.columns import SOURCE, TARGET
from pednav_loaders.networks.graphs import join_graph, read_nodes

_OWN_COLUMNS = {"node": {"id": "node_id"}, "edge": {"source": SOURCE, "target": TARGET}}


def read_graphml(path: Path, crs: str | None) -> gpd.GeoDataFrame:
    names: dict[str | None, str] = {}
    defaults: dict[str | None, dict[str, str]] = {}
    records: dict[str, list[dict[str, str | None]]] = {"node": [], "edge": [], "graph": []}
    lines: dict[str, list[int]] = {tag: [] for tag in records}
    for element in read_elements(path, {"key", *records}, root="graphml"):
        tag, attributes = element.tag, element.attrib
        if tag == "key":
            name = names[attributes.get("id")] = attributes.get(
                "attr.name", attributes.get("id", "")
            )
            if default := text_of(element, "default"):
                defaults.setdefault(attributes.get("for"), {})[name] = default
            continue
        data = {
            names.get(d.get("key"), ""): text_of(d) or "" for d in element.iterdescendants("data")
        }
        own = {column: attributes.get(key) for key, column in _OWN_COLUMNS.get(tag, {}).items()}
        records[tag].append({**defaults.get(tag, {}), **data, **own})
        lines[tag].append(element.sourceline)
    if not records["edge"]:
        raise LoadError(f"{path}: the graph has no edges.")
    nodes, edges = (pd.DataFrame(records[tag], lines[tag], dtype="str") for tag in _OWN_COLUMNS)
    stated = None if crs or not records["graph"] else records["graph"][-1].get("crs")
    declared = stated_crs(path, stated.removeprefix("+init=")) if stated else None
    return with_types(join_graph(edges, read_nodes(nodes, path, declared, crs), path))
