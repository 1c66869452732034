"""Predicted footfall against pedestrian counters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pednav_db._util.arrays import Floats, Ints
from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, sentences
from pednav_db.network.graph import Graph

_FEWEST_STREETS = 3


def site_of(counters: pd.DataFrame) -> pd.Series:
    """Each counter's edge, or -1 less its node; null if it is far from any."""
    edge, node = counters.reindex(columns=["edge_id", "node_id"]).to_numpy(float, na_value=np.nan).T
    return pd.Series(np.where(np.isnan(edge), -1 - node, edge), counters.index)


def at_sites(graph: Graph, by_edge: Floats, site: Ints) -> Floats:
    """What counters would see of footfall that has a row for each edge.

    Everyone who crosses a junction uses two of its legs, so its count is half their sum.
    """
    n_edges, every = len(graph.source), np.arange(len(graph.source))
    rows = np.concatenate([every, n_edges + graph.source, n_edges + graph.target])
    shares = np.repeat([1, 0.5, 0.5], n_edges).astype(by_edge.dtype)
    sees = csr_array((shares, (rows, np.tile(every, 3))), (n_edges + len(graph.xy), n_edges))
    return np.asarray(sees[np.where(site < 0, n_edges - 1 - site, site)] @ by_edge, float)


def with_scale(counters: pd.DataFrame) -> pd.DataFrame:
    """Add `scaled`, the prediction in the counters' unit, and `left_out`, the same by the others.

    The scale is the counters' total over the prediction's, as Poisson counts would have it.
    Counters on one edge are left out together, since they see the same people.
    """
    used = counters.dropna(subset="predicted")
    own = used.groupby(site_of(used))[["count", "predicted"]].transform("sum")
    total, rest = used[own.columns].sum(), used[own.columns].sum() - own
    scale = total["count"] / total["predicted"] if total["predicted"] > 0 else np.nan
    others = rest["count"] / rest["predicted"].where(rest["predicted"] > 1e-12 * total["predicted"])
    return counters.assign(scaled=used["predicted"] * scale, left_out=used["predicted"] * others)


@dataclass(frozen=True, eq=False)
class Counted(Readable):
    """What `Study.load_counts` gives: the counters, and how the latest prediction fits them.

    Attributes
    ----------
    counters : DataFrame
        The rows of the table `counters`.
    read : str
        The column that was just loaded, and the period that it covers.
    """

    counters: pd.DataFrame
    read: str = ""

    @property
    def scores(self) -> dict[str, float]:
        """The `scale`, the mean absolute `error` on left-out counters, and the `baseline`: that
        of guessing the other counters' mean. Empty with too few streets to compare."""
        used = self.counters.dropna(subset="predicted")
        if site_of(used).nunique() < _FEWEST_STREETS or not used["predicted"].sum() > 0:
            return {}
        own = used.groupby(site_of(used))["count"]
        guess = (used["count"].sum() - own.transform("sum")) / (len(used) - own.transform("size"))
        return {
            "scale": used["count"].sum() / used["predicted"].sum(),
            "error": (used["left_out"].fillna(0) - used["count"]).abs().mean(),
            "baseline": (guess - used["count"]).abs().mean(),
            "mean_count": used["count"].mean(),
        }

    def __str__(self) -> str:
        placed, scores = self.counters[site_of(self.counters).notna()], self.scores
        n_far, n_empty = len(self.counters) - len(placed), int((placed["predicted"] == 0).sum())
        held = f"The study has {count(len(placed), 'counter')} on its streets"
        held += f", and {n_far:,} far from any." if n_far else "."
        held = sentences(f"Read {self.read}." if self.read else "", held)
        if placed["predicted"].isna().all():
            return f"{held} `pednav footfall` and `pednav predict` will use them."
        if not scores:
            return (
                f"{held} A comparison needs {_FEWEST_STREETS} streets, and some predicted footfall."
            )
        is_better = scores["error"] < scores["baseline"]
        return sentences(
            held,
            f"They count {scores['scale']:.3g} times the predicted footfall.",
            "Scaled by the others, the prediction misses a left-out "
            f"counter by {scores['error']:,.1f} "
            f"on average, where the mean count is {scores['mean_count']:,.1f}.",
            f"Guessing the others' mean misses by {scores['baseline']:,.1f}"
            + ("." if is_better else ", so the prediction does no better than that."),
            f"No trip of the demand passes {n_empty:,} of them." if n_empty else "",
        )
