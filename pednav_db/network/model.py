"""A study's network: the real streets, the simplified graph, and the table between them."""

from dataclasses import dataclass

from pednav_db.arrays import Ints, Objects
from pednav_db.network.graph import Graph


@dataclass(frozen=True, eq=False)
class Network:
    """Walks are matched on `streets`; paths and route models live on `graph`.

    The nodes of `streets` are called junctions. `streets` may hold loops, parallel streets and
    islands; `graph` has no self-loop and at most one edge between two nodes.
    """

    srid: int
    streets: Graph
    street_kind: Objects  # "street", "sidewalk", "crossing", or "area" for a way over a square
    junction_label: Objects  # the input's own id of each junction as text, or None
    cluster: Ints  # the node of `graph` that each junction belongs to, or -1
    graph: Graph
