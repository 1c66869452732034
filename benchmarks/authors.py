"""Time the paper's authors' package, in an environment and a process of its own.

It is licensed under the GPL, so it is only ever called, through its documented interface.
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.peers import run_apart
from pednav_db._util.arrays import Ints
from pednav_db.network.graph import Graph

REQUIREMENTS = ("pednav==0.2", "igraph")

_SCRIPT = """
import json, pickle, time
import igraph, numpy, pednav

given = numpy.load("given.npz")
graph = igraph.Graph(n=len(given["xy"]), edges=given["ends"].tolist())
graph.vs["ppos"], graph.es["weight"] = list(given["xy"]), given["length_m"].tolist()
with open("graph.pk", "wb") as file:
    pickle.dump(graph, file)
navigation = pednav.Navigation("graph.pk")
draws = {
    "distance": navigation.Stochastic_Shortest_Path,
    "vector": navigation.Stochastic_Vector_Path,
}
seconds = {}
for name, draw in draws.items():
    start = time.process_time()
    for origin, destination in given["pairs"].tolist():
        (route,) = draw(destination, [origin], 0.5)
        assert {route[0], route[-1]} == {origin, destination}
    seconds[name] = (time.process_time() - start) / len(given["pairs"])
print(json.dumps(seconds))
"""


def seconds_a_draw(graph: Graph, origins: Ints, destinations: Ints) -> dict[str, float]:
    """Processor time by model, without loading the network."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder, "given.npz"),
            xy=graph.xy,
            ends=np.column_stack([graph.source, graph.target]),
            length_m=graph.length_m,
            pairs=np.column_stack([origins, destinations]),
        )
        output = run_apart("authors-package", REQUIREMENTS, _SCRIPT, folder)
    return dict(json.loads(output))
