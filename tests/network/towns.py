"""Small networks drawn in metres, and the promises that every built network keeps."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely

from pednav_db.network.build import build_network
from pednav_db.settings.network import NetworkSettings
from pednav_loaders.networks.columns import WAY

SRID = 32631
ORIGIN = np.array([500_000.0, 5_000_000.0])


def layer(*lines, **columns):
    """Each line is a list of points, or such a list and its tags."""
    lines = [line if isinstance(line, tuple) else (line, {}) for line in lines]
    geometry = [shapely.LineString(ORIGIN + points) for points, _ in lines]
    return gpd.GeoDataFrame([tags for _, tags in lines], geometry=geometry, crs=SRID).assign(
        **columns
    )


def build(lines, crossings=None, **settings):
    network = build_network(lines, NetworkSettings(**settings), crossings=crossings)
    check(network)
    return network


def as_ways(lines):
    """As from OpenStreetMap, where the end of a way is not a node for that reason."""
    return lines.assign(**{WAY: range(len(lines))})


def places(network, nodes=slice(None)):
    return [tuple(xy) for xy in np.rint(network.graph.xy[nodes] - ORIGIN).astype(int).tolist()]


def edges(network):
    ends = places(network, network.graph.source), places(network, network.graph.target)
    return sorted(tuple(sorted(pair)) for pair in zip(*ends, strict=True))


def sidewalk_grid(size=4, block=120, kerb=17):
    """Roads so wide that their sidewalks' corners are over 30 m apart."""
    at = [block * i for i in range(size)]
    stops = sorted(x + side for x in at for side in (-kerb, 0, kerb))
    lines = []
    for turned in (1, -1):
        for x in at:
            lines.append(([(x, y)[::turned] for y in stops], {"highway": "primary"}))
            for side in (-kerb, kerb):
                for low, high in pairwise(stops):
                    tags = {"footway": "crossing" if high - low == kerb else "sidewalk"}
                    points = [(x + side, low)[::turned], (x + side, high)[::turned]]
                    lines.append((points, tags | {"highway": "footway"}))
    return lines


def check(network):
    streets, graph, steps = network.streets, network.graph, network.steps
    for each in (streets, graph):
        for index, end in ((0, each.source), (-1, each.target)):
            drawn = shapely.get_coordinates(shapely.get_point(each.geometry, index))
            np.testing.assert_array_equal(drawn, each.xy[end])
    pairs = set(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    assert len(pairs) == len(graph.source)
    assert (graph.source < graph.target).all()
    assert (graph.length_m >= np.hypot(*(graph.xy[graph.source] - graph.xy[graph.target]).T)).all()

    assert (np.diff(steps.first) > 0).all()
    assert steps.node.min() >= 0
    street = np.repeat(np.arange(len(streets.source)), np.diff(steps.first))
    within = street[1:] == street[:-1]
    moves = np.sort(np.column_stack([steps.node[:-1], steps.node[1:]])[within])
    assert set(map(tuple, moves.tolist())) <= pairs
    assert (np.diff(steps.from_m)[within] >= 0).all()
    assert (steps.from_m <= shapely.length(streets.geometry)[street] + 1e-6).all()

    junction = np.append(streets.source, streets.target)
    node = steps.node[np.append(steps.first[:-1], steps.first[1:] - 1)]
    agreed = np.empty(len(streets.xy), int)
    agreed[junction] = node
    np.testing.assert_array_equal(agreed[junction], node)
    member = network.cluster >= 0
    np.testing.assert_array_equal(network.cluster[member], agreed[member])
