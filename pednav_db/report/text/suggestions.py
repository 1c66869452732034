"""Suggested links and counters, and saved scenarios side by side, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, listed, sentences
from pednav_db.report.text.phrases import (
    INDEX_UNIT,
    amount,
    between,
    period_of,
    street_names,
    unit_of_savings,
)
from pednav_db.report.text.positions import positions

Rows = list[list[str]]
_PRINTED = 10


def as_text(head: str, rows: Sequence[Sequence[str]]) -> str:
    """A table for a terminal. `head` is as for a page: a name after > is of a column of numbers."""
    names = head.split("|")
    lines = [[name.lstrip(">") for name in names], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = [">" if name.startswith(">") else "<" for name in names]
    return "\n".join(
        "  ".join(f"{c:{s}{w}}" for c, s, w in zip(line, sides, widths, strict=True)).rstrip()
        for line in lines
    )


@dataclass(frozen=True, eq=False)
class SuggestedLinks(Readable):
    """What `Study.suggest_links` gives.

    Attributes
    ----------
    links : GeoDataFrame
        The rows of the table `link_candidates`. Any of them can be the `add` of `Study.predict`.
    unit : str
        Of the footfall, whose time the savings are for.
    page : Path
        The page, if one was written.
    """

    links: gpd.GeoDataFrame
    unit: str
    knows_buildings: bool
    knows_landmarks: bool
    page: Path | None = None

    HEAD = (
        ">Rank|>Length (m)|>Way round (m)|>Minutes saved|>90% interval|>Trips that gain|"
        "Between|Longitude, latitude|Note"
    )

    @property
    def lead(self) -> str:
        if self.links.empty:
            return "No gap has a way round that is far longer, and trips to save it."
        best = self.links.iloc[0]
        return sentences(
            f"The best of {count(len(self.links), 'link')} is {best['length_m']:,.0f} m long, and "
            f"would save {amount(best['minutes_saved'])} minutes of walking{period_of(self.unit)}.",
            unit_of_savings(self.unit),
            "Each link is scored alone.",
        )

    @property
    def caution(self) -> str:
        return sentences(
            "Nobody has checked whether these links can be built, and some will be paths that "
            "the map lacks.",
            "The study knows no buildings, so a line may run through one."
            * (not self.knows_buildings),
            "It knows no water or railways either: `--barriers` keeps lines out of them."
            * (not self.knows_buildings and not self.knows_landmarks),
        )

    @property
    def rows(self) -> Rows:
        found = []
        for row, position in zip(
            self.links.itertuples(), positions(self.links.geometry, self.links.crs), strict=True
        ):
            ends = (
                np.array([row.metres_saved_low, row.metres_saved_high])
                * row.minutes_saved
                / row.metres_saved
            )
            notes = [f"crosses {row.crosses}"] * pd.notna(row.crosses) + [
                "near the edge of the map"
            ] * row.is_near_edge
            notes += ["extrapolated"] * (row.is_extrapolated and self.unit != INDEX_UNIT)
            names = dict.fromkeys(
                name for name in (row.from_street, row.to_street) if pd.notna(name)
            )
            way_round = "none" if np.isnan(row.way_round_m) else f"{row.way_round_m:,.0f}"
            numbers = amount(row.minutes_saved), between(*ends), amount(row.n_gain)
            found.append(
                [
                    str(row.rank),
                    f"{row.length_m:,.0f}",
                    way_round,
                    *numbers,
                    " and ".join(names),
                    position,
                    "; ".join(notes),
                ]
            )
        return found

    def __str__(self) -> str:
        if self.links.empty:
            return self.lead
        return "\n".join([self.lead, as_text(self.HEAD, self.rows[:_PRINTED]), self.caution])


@dataclass(frozen=True, eq=False)
class SuggestedCounters(Readable):
    """What `Study.suggest_counters` gives.

    Attributes
    ----------
    sites : GeoDataFrame
        The rows of the table `counter_sites`.
    n_counted : int
        The streets and junctions that have a counter already.
    page : Path
        The page, if one was written.
    """

    sites: gpd.GeoDataFrame
    n_counted: int
    is_away_from_edge: bool
    page: Path | None = None

    HEAD = ">Rank|Street|Longitude, latitude|>Variance left"

    @property
    def lead(self) -> str:
        return sentences(
            f"Beside the {count(self.n_counted, 'counted place')},"
            if self.n_counted
            else "As the study's first,",
            f"{count(len(self.sites), 'counter')} on these streets should remove about "
            f"{1 - self.sites['variance_left'].iloc[-1]:.0%} of the uncertainty of the map, "
            "measured as the variance of the log of footfall.",
            "Too few streets are away from the edge of the map, so all were considered."
            * (not self.is_away_from_edge),
        )

    @property
    def rows(self) -> Rows:
        sites = self.sites.assign(name=street_names(self.sites))
        return [
            [str(row.rank), row.name, position, f"{row.variance_left:.0%}"]
            for row, position in zip(
                sites.itertuples(), positions(sites.geometry, sites.crs), strict=True
            )
        ]

    def __str__(self) -> str:
        return f"{self.lead}\n{as_text(self.HEAD, self.rows)}"


@dataclass(frozen=True, eq=False)
class SavedScenarios(Readable):
    """What `Study.scenarios` gives.

    Attributes
    ----------
    table : DataFrame
        The rows of the table `scenarios`, each demand's best first, with `minutes_per_metre` of
        new street and whether each `is_stale`.
    page : Path
        The page, if one was written.
    """

    table: pd.DataFrame
    page: Path | None = None

    HEAD = (
        ">Rank|Scenario|Demand|Model|>Minutes saved|>Range|>Built (m)|>Minutes a metre|"
        ">Trips that gain|>That lose|>More trips|Note"
    )

    @property
    def lead(self) -> str:
        rows = self.table
        if rows.empty:
            return "The study has no saved scenario. `pednav predict --save NAME` saves one."
        units, stale = rows["unit"].dropna().unique(), rows["scenario"][rows["is_stale"]]
        best = rows.iloc[0]
        return sentences(
            f"Scenario {best['scenario']!r} saves most: {amount(best['minutes_saved'])} minutes "
            f"of walking{period_of(str(best['unit']))}."
            * bool(rows["demand"].nunique() == 1 and best["minutes_saved"] > 0),
            "The scenarios of each demand are ranked by the minutes of walking that they save.",
            unit_of_savings(units[0])
            if len(units) == 1
            else "Savings are for the time that each demand covers.",
            f"Out of date: {listed(stale)}. `pednav scenarios --rerun NAME` runs one again."
            if len(stale)
            else "",
        )

    @property
    def rows(self) -> Rows:
        ranks = self.table.groupby("demand").cumcount() + 1
        return [
            [
                *(str(rank), row.scenario, row.demand, row.model if pd.notna(row.model) else ""),
                *(
                    amount(row.minutes_saved),
                    between(row.minutes_saved_low, row.minutes_saved_high),
                ),
                *map(
                    amount,
                    (
                        row.built_m,
                        row.minutes_per_metre,
                        row.n_gain,
                        row.n_lose,
                        row.trips_after - row.trips_before,
                    ),
                ),
                "stale" if row.is_stale else "saved by an earlier release" * pd.isna(row.model),
            ]
            for rank, row in zip(ranks, self.table.itertuples(), strict=True)
        ]

    def __str__(self) -> str:
        return f"{self.lead}\n{as_text(self.HEAD, self.rows)}" if len(self.table) else self.lead
