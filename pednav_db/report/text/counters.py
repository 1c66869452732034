"""How the latest prediction fits the counters, in figures and words."""

from dataclasses import dataclass, field

import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, sentences
from pednav_db.footfall.counters import UNKNOWN_UNIT, site_of
from pednav_db.report.text.phrases import as_counted

_FEWEST_STREETS, _LISTED = 3, 30


@dataclass(frozen=True, eq=False)
class Counted(Readable):
    """What `Study.load_counts` gives: the counters, and how the latest prediction fits them.

    Attributes
    ----------
    counters : DataFrame
        The rows of the table `counters`.
    read : str
        The column that was just loaded, and the period that it covers.
    account : DataFrame
        For each counter that was just loaded: its `count` and `unit`, the columns and rows that it
        was `read_from`, and the days used and left out, as in the table `loaded_counters`.
    """

    counters: pd.DataFrame
    read: str = ""
    account: pd.DataFrame = field(default_factory=pd.DataFrame)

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
        return "\n".join([*self._account(), self._summary()])

    def _account(self) -> list[str]:
        lines = [
            f"{row.counter}: {as_counted(row.count)}, from {row.read_from}"
            + (
                f"; {count(row.n_days, 'day')} from {row.first_day}"
                + f" to {row.last_day}" * bool(row.n_days > 1)
                + f", and {row.n_days_left_out:,} left out" * bool(row.n_days_left_out)
                if pd.notna(row.n_days)
                else ""
            )
            for row in self.account[:_LISTED].itertuples()
        ]
        if len(self.account) > _LISTED:
            lines.append(
                f"The table loaded_counters has these and {len(self.account) - _LISTED:,} more."
            )
        for unit in self.account.get("unit", [])[:1]:
            lines.append(
                f"The unit is {unit}." + " --per or --unit gives it." * (unit == UNKNOWN_UNIT)
            )
        return lines

    def _summary(self) -> str:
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
            f"The prediction misses a left-out counter by {scores['error']:,.1f} "
            f"on average, where the mean count is {scores['mean_count']:,.1f}.",
            f"Guessing the others' mean misses by {scores['baseline']:,.1f}"
            + ("." if is_better else ", so the prediction does no better than that."),
            f"No trip of the demand passes {n_empty:,} of them." if n_empty else "",
        )
