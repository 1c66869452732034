from itertools import pairwise

import numpy as np
import pytest
import shapely

from pednav_db.network.paths import Projector, without_jitter
from pednav_db.network.sequences import pack, unpack
from tests.network.towns import as_ways, build, layer, places, sidewalk_grid


def project(network, arcs, start_m, end_m):
    return Projector(network).paths(pack([arcs]), np.array([start_m]), np.array([end_m])).values


@pytest.mark.parametrize(("end_m", "expected"), [(49, [0]), (51, [0, 100])])
def test_an_end_goes_to_the_nearer_node(end_m, expected):
    network = build(layer([[0, 0], [100, 0]]))
    assert [x for x, _ in places(network, project(network, [0], 0, end_m))] == expected


@pytest.mark.parametrize(("spur_m", "n_nodes"), [(25, 3), (35, 5)])
def test_only_a_long_turn_back_stays(spur_m, n_nodes):
    lines = layer([[0, 0], [100, 0]], [[100, 0], [100, spur_m]], [[100, 0], [200, 0]])
    assert len(project(build(lines, merge_within_m=0), [0, 2, 3, 4], 0, 100)) == n_nodes


def test_jitter_is_one_edge_out_and_back():
    cases = {"1232": "12", "12324": "124", "2123": "23", "1232324": "124", "1232425": "125"}
    cases |= {"1234325": "1234325", "123425": "123425", "121": "1", "": "", "1": "1"}
    for way in (1, -1):
        paths = without_jitter(pack([list(map(int, text[::way])) for text in cases]))
        assert ["".join(map(str, nodes[::way])) for nodes in unpack(paths)] == [*cases.values()]


def test_any_walk_follows_edges_and_reverses():
    parks = [([[x + 17, 17], [x + 60, 70], [x + 103, 103]], {"highway": "path"}) for x in (0, 120)]
    network = build(as_ways(layer(*sidewalk_grid(), *parks)))
    streets, rng = network.streets, np.random.default_rng(0)
    first, head, edge = streets.adjacency
    walks = []
    for junction in rng.integers(len(streets.xy), size=300):
        walks.append([])
        for _ in range(30):
            arc = rng.integers(first[junction], first[junction + 1])
            walks[-1].append(2 * edge[arc] + (streets.source[edge[arc]] != junction))
            junction = head[arc]
    walks = np.array(walks)
    whole_m = shapely.length(streets.geometry)[walks[:, [0, -1]].T // 2]
    at_m = rng.random(whole_m.shape) * whole_m
    projector = Projector(network)
    there = unpack(projector.paths(pack(walks), *at_m))
    back = unpack(projector.paths(pack(walks[:, ::-1] ^ 1), *(whole_m - at_m)[::-1]))
    assert max(map(len, there)) > 5
    for path, reverse in zip(there, back, strict=True):
        assert path.tolist() == reverse[::-1].tolist()
        assert all(network.graph.matrix[one, other] > 0 for one, other in pairwise(path))
