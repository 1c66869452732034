"""What a scenario changes, in figures and words."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import sentences
from pednav_db.report.text.phrases import (
    TRIPS_UNIT,
    Unit,
    amount,
    between,
    period_of,
    unit_of_savings,
    unit_words,
)


@dataclass(frozen=True)
class Worth(Readable):
    """What a scenario saves its walkers in all, in the time that the demand covers.

    Attributes
    ----------
    metres_saved, minutes_saved : float
        Negative for a loss. Each has a `_low` and a `_high`, by the route model and the fit.
    n_gain, n_lose : float
        The trips whose shortest way gets shorter, and longer.
    trips_before, trips_after : float
        The trips that have a route.
    fit_factor : float
        The factor of the 90% interval of the demand there; 1 if the demand is given.
    """

    metres_saved: float
    metres_saved_low: float
    metres_saved_high: float
    minutes_saved: float
    minutes_saved_low: float
    minutes_saved_high: float
    n_gain: float
    n_lose: float
    trips_before: float
    trips_after: float
    fit_factor: float
    unit: str

    @classmethod
    def of(
        cls,
        saved: ArrayLike,
        by_model_m: ArrayLike,
        factor: float,
        trips: tuple[float, float],
        metres_a_minute: float,
        unit: str,
    ) -> "Worth":
        """`saved` is the metres, the trips that gain and those that lose."""
        metres, n_gain, n_lose = np.asarray(saved, float).tolist()
        factor = factor if np.isfinite(factor) else 1.0
        every = np.outer(np.append(by_model_m, metres), [1 / factor, factor])
        low, high = float(every.min()), float(every.max())
        minutes = metres / metres_a_minute, low / metres_a_minute, high / metres_a_minute
        return cls(metres, low, high, *minutes, n_gain, n_lose, *trips, factor, unit)

    @property
    def changes_nothing(self) -> bool:
        return not (self.metres_saved or self.n_gain or self.n_lose)

    @property
    def answer(self) -> str:
        if self.changes_nothing:
            return "No trip gets a shorter or a longer way."
        sign, verb = (1, "save") if self.metres_saved >= 0 else (-1, "lose")
        minutes, metres = (
            between(*sorted(sign * getattr(self, f"{name}_saved_{end}") for end in ("low", "high")))
            for name in ("minutes", "metres")
        )
        return (
            f"In all, walkers {verb} {amount(sign * self.minutes_saved)} minutes"
            f"{period_of(self.unit)} ({minutes}), or {amount(sign * self.metres_saved)} m "
            f"({metres})."
        )

    @property
    def detail(self) -> str:
        n_gain, n_lose = (
            amount(n)
            + f" ({between(n / self.fit_factor, n * self.fit_factor)})"
            * bool(n and self.fit_factor > 1)
            for n in (self.n_gain, self.n_lose)
        )
        return sentences(
            f"Trips that gain: {n_gain}. Trips that lose: {n_lose}.",
            f"The ranges allow for the route model{' and the fit' * (self.fit_factor > 1)}.",
            unit_of_savings(self.unit),
        ) * (not self.changes_nothing)

    def __str__(self) -> str:
        return sentences(self.answer, self.detail)


@dataclass(frozen=True, eq=False)
class Scenario(Readable):
    """What `Study.predict` gives with a change. Geometry is in the study's CRS.

    Attributes
    ----------
    flows : GeoDataFrame
        A row for each street and direction, with `before`, `after` and their `difference`.
    trips : GeoDataFrame
        A row for each origin and destination, with its `outcome` and lengths.
    changes : GeoDataFrame
        The edges that were added or closed, and the features that changed nothing, with why.
        For the demand `footfall`, a closed edge's walkers are split into those who are `displaced`
        and its `local_walking`, which a new edge has too.
    left_out : dict
        Why any row of the demand has no route on either network.
    use : DataFrame
        Walkers on each new line's busiest stretch: a column for `model`, then one for each other
        route model that was tried.
    within_reach : tuple
        For the demand `footfall`, its trips before and after. `trips` is then empty.
    use_interval : DataFrame
        For a `footfall` with intervals, the 90% interval of each line's use, `low` to `high`.
    worth : Worth
        The metres and minutes that it saves.
    notes : list
        What becomes of its new places, and any reason for doubt.
    places : dict
        The places that it adds or takes away, by kind, each with its `weight`.
    """

    flows: gpd.GeoDataFrame
    trips: gpd.GeoDataFrame
    changes: gpd.GeoDataFrame
    left_out: dict[object, str]
    model: str
    use: pd.DataFrame = field(default_factory=pd.DataFrame)
    within_reach: tuple[float, float] | None = None
    use_interval: pd.DataFrame = field(default_factory=pd.DataFrame)
    worth: Worth | None = None
    notes: list[str] = field(default_factory=list)
    places: Mapping[str, gpd.GeoDataFrame] = field(default_factory=dict)

    @property
    def unit(self) -> Unit:
        return unit_words(self.worth.unit if self.worth and self.within_reach else TRIPS_UNIT)

    @property
    def lengths_m(self) -> dict[str, float]:
        """Of the streets that are built, and of those that are closed."""
        metres = self.changes.length.groupby(self.changes["change"]).sum()
        return {"built_m": metres.get("added", 0.0), "closed_m": metres.get("closed", 0.0)}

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

    @property
    def answer(self) -> str:
        """The trips of its new places, who would use it or be moved, and what they would save."""
        return sentences(
            self._reach() * bool(self.places),
            self._use(),
            self._local_use(),
            self._closure(),
            self.worth.answer if self.worth else "",
        )

    @property
    def detail(self) -> str:
        built_m, closed_m = self.lengths_m.values()
        return sentences(
            f"The scenario adds {built_m:,.0f} m of street and closes {closed_m:,.0f} m."
            * bool(len(self.changes) or not self.notes),
            "Lines that run beside an existing street are folded into it, and change nothing."
            * bool((self.changes["change"] == "folded").any()),
            self._by_model(),
            self.worth.detail if self.worth else "",
            self._reach() * (not self.places) if self.within_reach else self._lengths(),
        )

    def __str__(self) -> str:
        return "\n".join(filter(None, [self.answer, sentences(*self.notes), self.detail]))

    def _use(self) -> str:
        if self.use.empty:
            return ""
        row, interval = self.use.iloc[:, 0].argmax(), ""
        if len(self.use_interval):
            interval = f" (90% interval {between(*self.use_interval.iloc[row])})"
        return (
            f"The {'busiest ' * (len(self.use) > 1)}new line carries "
            f"{amount(self.use.iloc[row, 0])} {self.unit.noun} on its busiest stretch{interval}."
        )

    def _by_model(self) -> str:
        if self.use.empty:
            return ""
        use = self.use.iloc[self.use.iloc[:, 0].argmax()].sort_values()
        return (
            f"Over the route models, the {'busiest ' * (len(self.use) > 1)}new line carries from "
            f"{amount(use.iloc[0])} ({use.index[0]}) to {amount(use.iloc[-1])} ({use.index[-1]})."
        )

    def _local_use(self) -> str:
        added = self.changes[self.changes["change"] == "added"]
        if added.empty or "local_walking" not in added:
            return ""
        local = added["local_walking"].iloc[added["after"].argmax()]
        return f"Of its walkers, {amount(local)} have business there and do not just pass through."

    def _closure(self) -> str:
        """Of one street, since the same people may walk along several."""
        closed = self.changes[self.changes["change"] == "closed"]
        if closed.empty or "displaced" not in closed:
            return ""
        street = closed.iloc[closed["before"].argmax()]
        return (
            f"Closing the {'busiest ' * (len(closed) > 1)}street displaces "
            f"{amount(street['displaced'])} {self.unit.noun} who pass through it. Another "
            f"{amount(street['local_walking'])} had business on the street itself, and are not "
            "moved to any other."
        )

    def _reach(self) -> str:
        before, after = self.within_reach or (0, 0)
        if abs(after - before) <= 1e-9 * before:
            return "The same places are within walking distance of each other."
        return (
            f"{'More' if after > before else 'Fewer'} places are within walking distance of each "
            f"other, so the number of trips {'rises' if after > before else 'falls'} by "
            f"{amount(abs(after - before))}{period_of(self.unit.noun)} "
            f"({abs(after / before - 1):.1%})."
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
            return f"{amount(totals[outcome])} get a {word} way (by {metres:,.0f} m on average)"

        return sentences(
            f"Of {amount(trips['trips'].sum())} trips, {by('gains', 'shorter')} "
            f"and {by('loses', 'longer')}.",
            f"Newly connected: {amount(totals['connected'])}. Cut "
            f"off: {amount(totals['cut_off'])}.",
        )
