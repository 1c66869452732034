"""Footfall on every street: the mix of flows that fits the counters, times a local correction."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from pednav_db._util.arrays import Bools, Floats
from pednav_db.errors import InputError
from pednav_db.footfall.correction import Corrected, Correction, Kriged, standardised
from pednav_db.footfall.counters import mean_of_legs, seen_by, site_of
from pednav_db.footfall.land_use import Flows
from pednav_db.footfall.nearness import Nearness
from pednav_db.network.graph import Graph
from pednav_db.progress import Progress
from pednav_db.stats.left_out import NORMAL_MARGIN, Splits, least_count, log_counts, margin, scores
from pednav_db.stats.mixture import best_single, fit_mix

INDEX_MEAN = 100.0  # of the footfall along the streets, if there are no counters
_LOCAL_SHARE = 1 / 3  # of the mix, at its start
_FEW_PLACES = 0.01  # of a kind's mean nearness; below it, fewer still make no difference
_MOST_CLASSES = 30
_COUNT_VARIANCE = 0.15**2  # of the log of a street's count, from one day to another
_VOUCHED_M = (500.0, 1000.0)  # the least and the most distance at which a counter vouches
_VOUCHED_FACTOR = 1.5  # beyond the highest and the lowest count
_DRIFT_M = 1000.0  # this far beyond the counters, a fit knows no more than their mean
_MOST_DRIFT = 2.0  # times the variance of the log counts
_CITY_VARIANCE = 0.5  # of the log counts of a whole map, however alike those of one quarter are
_OUTLINE_CELL_M = 100.0
_BAY_M = 1000.0  # the outline of the map passes over bays and parks narrower than twice this


class Calibrated(NamedTuple):
    streets: pd.DataFrame  # columns of `street_footfall`
    rates: Floats  # by column of the flows
    shares: Floats  # the same
    fit: dict[str, float]  # the numbers of `footfall_fit`
    counters: pd.DataFrame  # the rows of `footfall_counters`


def calibrate(
    graph: Graph, flows: Flows, counters: pd.DataFrame, seed: int, progress: Progress
) -> Calibrated:
    """`counters` are the rows of that table that lie on the streets, and may be none."""
    along = graph.length_m / graph.length_m.sum()
    start, size, mean = _start(flows, along)
    rows = counters[["counter", "count", "lon", "lat", "edge_id", "node_id"]]
    fit = {"n_counters": len(counters), "background": 0.0}
    if counters.empty:
        rates = INDEX_MEAN * start / size
        unknown, everywhere = np.full((2, len(along)), np.nan), np.ones(len(along), bool)
        streets = _streets(flows, rates, flows.total(rates), unknown, everywhere)
        rows = rows.assign(fitted=np.nan, left_out=np.nan)
        return Calibrated(streets, rates, mean * rates / INDEX_MEAN, fit, rows)

    counts, site = counters["count"].to_numpy(float), site_of(counters).to_numpy(int)
    sees, nearness = seen_by(graph, site), Nearness(graph)
    legs = sees.sum(axis=1).astype(float)  # a junction counts this many times its mean leg
    sites, y = mean_of_legs(sees), log_counts(counts) - np.log(legs)
    x, random = flows.seen_by(sees) / legs[:, None] / size, np.random.default_rng(seed % 2**32)
    splits, is_flow = Splits.of(site, sites @ nearness.middles, random), start > 0
    mix = fit_mix(x[:, is_flow], y, start[is_flow], splits.is_used, site, random)
    rates = np.zeros(len(start))
    rates[is_flow] = mix.rates / size[is_flow]

    traits = street_traits(graph, flows, sites)
    correction = Correction(nearness, sites, y, splits, mix.logs, traits)
    found = correction.kriged(np.log(flows.total(rates)), progress)
    logs, variance = _towards_own_counts(
        found.streets, sites, y, np.mean((y - mix.logs[:, -1]) ** 2)
    )
    away_m = nearness.away_m(np.unique(sites.indices))
    above, below = (logs - np.log(counts.max())).clip(0), (y.min() - logs).clip(0)
    vouched_m = np.clip(2 * splits.spacing_m, *_VOUCHED_M)
    is_extrapolated = (away_m > vouched_m) | (above + below > np.log(_VOUCHED_FACTOR))
    left_out, widths = np.nan + y, np.full((2, len(logs)), np.nan)
    if splits.can_score:
        ways = _left_out(splits, found, best_single(x[:, : flows.n_routed], y, splits.is_used))
        ways = {way: values + np.log(legs) for way, values in ways.items()}
        ways["mean_"] = splits.means(log_counts(counts))[splits.fold]
        fit, left_out = fit | scores(log_counts(counts), ways), np.exp(ways[""])
        width = _width(y, splits, found.left_out, variance, away_m)
        # Beyond the range of the counts, the interval reaches back to that range.
        widths = np.hypot(width, [above + below / 3, below + above / 3])
    streets = _streets(flows, rates, np.exp(logs), widths, is_extrapolated)
    streets.loc[streets["footfall_low"] < least_count(counts), "footfall_low"] = 0.0
    parts = x * size * rates
    return Calibrated(
        streets,
        rates,
        (parts / parts.sum(axis=1, keepdims=True)).mean(axis=0),
        fit,
        rows.assign(fitted=sees @ np.exp(logs), left_out=left_out),
    )


def _start(flows: Flows, along: Floats) -> tuple[Floats, Floats, Floats]:
    """By column of the flows: its share at the start of the fit, its size and its mean.

    Scaled by its mean, a flow between two stations would start with all its share on one street.
    """
    start, size, mean = [], [], []
    for columns, share in zip(flows.columns, (1 - _LOCAL_SHARE, _LOCAL_SHARE), strict=True):
        weight = along.astype(columns.dtype)
        root = np.sqrt(np.einsum("e,ef,ef->f", weight, columns, columns, dtype=float))
        if not (is_flow := root > 0).any():
            raise InputError(
                "No two junctions are within walking distance. Raise the setting longest_walk_m."
            )
        mean.append(weight @ columns)
        size.append(np.where(is_flow, root * np.mean(mean[-1][is_flow] / root[is_flow]), 1))
        start.append(share * is_flow / is_flow.sum())
    return np.concatenate(start), np.concatenate(size), np.concatenate(mean)


def street_traits(graph: Graph, flows: Flows, sites: csr_array) -> dict[str, Floats]:
    """What streets far apart can have in common, so that a count on one speaks for the other."""
    local, n_legs = flows.columns[1], np.diff(graph.adjacency.first)
    start, size, _ = _start(flows, graph.length_m / graph.length_m.sum())
    numbers = {
        "places": np.log(local + _FEW_PLACES * local.mean(axis=0, dtype=float) + 1e-300),
        "even mix": np.log(flows.total(start / size))[:, None],
        "legs": np.log(n_legs[graph.source] * n_legs[graph.target])[:, None],
    }
    traits = {name: standardised(values, sites @ values) for name, values in numbers.items()}
    if "highway" in graph.attributes:
        classes = pd.Series(graph.attributes["highway"])
        usual = classes.value_counts().index[:_MOST_CLASSES]
        traits["class"] = pd.get_dummies(classes.where(classes.isin(usual))).to_numpy(float)
    return traits


def _towards_own_counts(kriged: Kriged, sites: csr_array, y: Floats, scatter: float) -> Kriged:
    """What kriging calls noise is mostly real, so a counted street keeps most of its own count."""
    trust, weight = scatter / (scatter + _COUNT_VARIANCE), sites.sum(axis=0)
    left = sites.T @ (y - np.log(sites @ np.exp(kriged.logs))) / np.maximum(weight, 1e-9)
    is_counted = sites.max(axis=0).toarray().ravel() == 1  # and not one leg of a counted junction
    narrower = np.minimum(kriged.variance, (1 - trust) * kriged.variance + 2 * _COUNT_VARIANCE)
    return Kriged(kriged.logs + trust * left, np.where(is_counted, narrower, kriged.variance))


def _width(y: Floats, splits: Splits, left_out: Kriged, variance: Floats, away_m: Floats) -> Floats:
    """The log of the factor of each street's interval.

    Left-out counters show how far off the fit is among them, but not how it drifts far from them.
    That is allowed for by rule.
    """
    misses = (y - splits.left_out(left_out.logs)) / np.sqrt(splits.left_out(left_out.variance))
    drift = np.minimum(((away_m - splits.spacing_m).clip(0) / _DRIFT_M) ** 2, _MOST_DRIFT)
    drift *= max(y.var(), _CITY_VARIANCE)
    return np.asarray(np.sqrt(margin(misses) ** 2 * variance + NORMAL_MARGIN**2 * drift))


def _left_out(splits: Splits, found: Corrected, single: Floats) -> dict[str, Floats]:
    """By the start of the names of its scores in `footfall_fit`."""
    return {
        "": splits.left_out(found.left_out.logs),
        "block_": splits.left_out(found.left_out.logs, in_blocks=True),
        "no_flow_": splits.left_out(found.no_flows.logs),
        "no_flow_block_": splits.left_out(found.no_flows.logs, in_blocks=True),
        "single_": splits.left_out(single),
    }


def _streets(
    flows: Flows, rates: Floats, footfall: Floats, widths: Floats, is_extrapolated: Bools
) -> pd.DataFrame:
    correction = footfall / flows.total(rates)
    return pd.DataFrame(
        {
            "footfall": footfall,
            "footfall_low": footfall / np.exp(widths[0]),
            "footfall_high": footfall * np.exp(widths[1]),
            "is_extrapolated": is_extrapolated,
            "local_walking": correction * flows.parts(rates)[1],
            "correction": correction,
        }
    )


def is_near_edge(graph: Graph, within_m: float) -> Bools:
    """Whether the middle of each edge is this near the outline of the streets."""
    middles = shapely.centroid(graph.geometry)
    xy = np.vstack([graph.xy, shapely.get_coordinates(middles)])
    cells = np.unique(np.round(xy / _OUTLINE_CELL_M), axis=0) * _OUTLINE_CELL_M
    around = shapely.union_all(shapely.buffer(shapely.points(cells), _BAY_M, quad_segs=4))
    filled = shapely.union_all(
        shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(around)))
    )
    shapely.prepare(inner := filled.simplify(10).buffer(-_BAY_M - within_m))
    return np.asarray(~shapely.contains(inner, middles))
