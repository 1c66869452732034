"""What a scenario changes, in figures and words."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import sentences


@dataclass(frozen=True, eq=False)
class Scenario(Readable):
    """What `Study.predict` gives with `add` or `close`. Geometry is in the study's CRS.

    Attributes
    ----------
    flows : GeoDataFrame
        A row for each street and direction, with `before`, `after` and their `difference`.
    trips : GeoDataFrame
        A row for each origin and destination, with its `outcome` and lengths.
    changes : GeoDataFrame
        The edges that were added or closed, and the features that changed nothing, with why.
        For the demand `footfall`, a closed edge's walkers are split into those who are `displaced`
        and its `local_walking`.
    left_out : dict
        Why any row of the demand has no route on either network.
    use : DataFrame
        Walkers on each new line, averaged along it: a column for `model`, then one for each other
        route model that was tried.
    within_reach : tuple
        For the demand `footfall`, its trips before and after. `trips` is then empty.
    use_interval : DataFrame
        For a `footfall` with intervals, the 90% interval of each line's use, `low` to `high`.
    """

    flows: gpd.GeoDataFrame
    trips: gpd.GeoDataFrame
    changes: gpd.GeoDataFrame
    left_out: dict[object, str]
    model: str
    use: pd.DataFrame = field(default_factory=pd.DataFrame)
    within_reach: tuple[float, float] | None = None
    use_interval: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def totals(self) -> dict[str, float]:
        """Trips by outcome, and the metres that the trips with a route both times save."""
        trips = self.trips
        outcomes = ("gains", "loses", "same", "connected", "cut_off")
        totals = {name: float(trips["trips"][trips["outcome"] == name].sum()) for name in outcomes}
        for kind in ("shortest", "walked"):
            saved_m = trips[f"{kind}_before_m"] - trips[f"{kind}_after_m"]
            totals[f"{kind}_saved_m"] = float((trips["trips"] * saved_m).sum())
        return totals

    def __str__(self) -> str:
        metres = self.changes.length.groupby(self.changes["change"]).sum()
        return sentences(
            f"The scenario adds {metres.get('added', 0):,.0f} m of street and closes "
            f"{metres.get('closed', 0):,.0f} m.",
            "Lines that run beside an existing street are folded into it, and change nothing."
            * ("folded" in metres),
            self._use(),
            self._closure(),
            self._reach(*self.within_reach) if self.within_reach else self._lengths(),
        )

    def _use(self) -> str:
        if self.use.empty:
            return ""
        use, interval = self.use.iloc[row := self.use.iloc[:, 0].argmax()].sort_values(), ""
        if len(self.use_interval):
            interval = " (90% interval {} to {})".format(*map(_amount, self.use_interval.iloc[row]))
        return (
            f"The {'busiest ' * (len(self.use) > 1)}new line carries {_amount(use[self.model])} "
            f"walkers{interval}; over the route models, from {_amount(use.iloc[0])} "
            f"({use.index[0]}) to {_amount(use.iloc[-1])} ({use.index[-1]})."
        )

    def _closure(self) -> str:
        """Of one street, since the same people may walk along several."""
        closed = self.changes[self.changes["change"] == "closed"]
        if closed.empty or "displaced" not in closed:
            return ""
        street = closed.iloc[closed["before"].argmax()]
        return (
            f"Closing the {'busiest ' * (len(closed) > 1)}street displaces "
            f"{_amount(street['displaced'])} walkers who pass through it. Another "
            f"{_amount(street['local_walking'])} had business on the street itself, and are not "
            "moved to any other."
        )

    @staticmethod
    def _reach(before: float, after: float) -> str:
        if abs(after - before) <= 1e-9 * before:
            return "The same places are within walking distance of each other."
        return (
            f"{'More' if after > before else 'Fewer'} places are within walking distance of each "
            f"other, so the number of trips {'rises' if after > before else 'falls'} by "
            f"{_amount(abs(after - before))} ({abs(after / before - 1):.1%})."
        )

    def _lengths(self) -> str:
        totals, trips = self.totals, self.trips

        def by(outcome: str, word: str) -> str:
            rows = trips[trips["outcome"] == outcome]
            if rows.empty:
                return f"none gets a {word} way"
            metres = np.average(
                (rows["shortest_before_m"] - rows["shortest_after_m"]).abs(), weights=rows["trips"]
            )
            return f"{_amount(totals[outcome])} get a {word} way (by {metres:,.0f} m on average)"

        def in_all(kind: str) -> str:
            saved_m = totals[f"{kind}_saved_m"]
            return f"{abs(saved_m):,.0f} m {'less' if saved_m >= 0 else 'more'}"

        return sentences(
            f"Of {_amount(trips['trips'].sum())} trips, {by('gains', 'shorter')} "
            f"and {by('loses', 'longer')}.",
            f"Newly connected: {_amount(totals['connected'])}. Cut "
            f"off: {_amount(totals['cut_off'])}.",
            f"In all, those with a route both times walk {in_all('walked')} "
            f"under the {self.model} model, and "
            f"{in_all('shortest')} by their shortest routes.",
        )


def _amount(trips: float) -> str:
    return f"{round(trips, 1):,.10g}"
