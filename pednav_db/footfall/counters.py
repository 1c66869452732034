"""Predicted footfall against pedestrian counters."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from pednav_db._util.arrays import Ints
from pednav_db.network.graph import Graph

UNKNOWN_UNIT = "unknown"


def site_of(counters: pd.DataFrame) -> pd.Series:
    """Each counter's edge, or -1 less its node; null if it is far from any."""
    edge, node = counters.reindex(columns=["edge_id", "node_id"]).to_numpy(float, na_value=np.nan).T
    return pd.Series(np.where(np.isnan(edge), -1 - node, edge), counters.index)


def seen_by(graph: Graph, site: Ints) -> csr_array:
    """By counter and edge, the share of the edge's footfall that the counter sees.

    Everyone who crosses a junction uses two of its legs, so its count is half their sum.
    """
    n_edges, every = len(graph.source), np.arange(len(graph.source))
    rows = np.concatenate([every, n_edges + graph.source, n_edges + graph.target])
    shares = np.repeat([1, 0.5, 0.5], n_edges).astype(np.float32)  # as the flows are
    sees = csr_array((shares, (rows, np.tile(every, 3))), (n_edges + len(graph.xy), n_edges))
    return sees[np.where(site < 0, n_edges - 1 - site, site)]


def mean_of_legs(sees: csr_array) -> csr_array:
    """The rows of `seen_by`, scaled so that each counter's shares add up to 1."""
    return csr_array(diags_array(1 / sees.sum(axis=1).astype(float)) @ sees)


def with_scale(counters: pd.DataFrame, fitted: pd.DataFrame | None = None) -> pd.DataFrame:
    """Add `scaled`, the prediction in the counters' unit, and `left_out`, the same by the others.

    The scale is the counters' total over the prediction's, as Poisson counts would have it.
    Counters on one edge are left out together, since they see the same people.
    A prediction that was itself fitted to counters comes with the rows of `footfall_counters`.
    """
    used = counters.dropna(subset="predicted")
    own = used.groupby(site_of(used))[["count", "predicted"]].transform("sum")
    total, rest = used[own.columns].sum(), used[own.columns].sum() - own
    scale = total["count"] / total["predicted"] if total["predicted"] > 0 else np.nan
    others = rest["count"] / rest["predicted"].where(rest["predicted"] > 1e-12 * total["predicted"])
    if fitted is not None:
        site, there = site_of(used), fitted.groupby(site_of(fitted))
        unseen = there["left_out"].first() / there["fitted"].first()
        is_same = np.isclose(own["count"], site.map(there["count"].sum()))  # so it needs no scale
        others = others.mask(is_same, 1) * site.map(unseen).where(site.isin(unseen.index), 1)
    return counters.assign(scaled=used["predicted"] * scale, left_out=used["predicted"] * others)
