"""What `pednav footfall` found, and how far to trust it, in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db._util.words import count, listed, sentences
from pednav_db.footfall.counters import UNKNOWN_UNIT, site_of
from pednav_db.footfall.land_use import LOCAL, STREETS
from pednav_db.report.text.phrases import INDEX_UNIT, Unit, amount, street_names, unit_words
from pednav_db.stats.left_out import FEWEST_TO_SCORE
from pednav_db.stats.mixture import FEWEST_TO_MIX

_ENOUGH_SITES = 20
_POOR_R_SQUARED = 0.5
_MANY_ZEROS = 0.05  # of the counters
_NAMED, _LEAST_SHARE = 3, 0.05


def caution(counters: pd.DataFrame, fit: Mapping[str, Any]) -> str | None:
    """The reason to distrust the footfall, which comes before any figure."""
    if not (n_sites := site_of(counters).nunique()):
        return (
            "Uncalibrated: the study has no counters, so footfall is a relative index and not a "
            "number of people. The average street has 100. `pednav load counts` adds counters."
        )
    reasons = []
    if n_sites < _ENOUGH_SITES:
        effect = "the scores and intervals are rough"
        if n_sites < FEWEST_TO_MIX:
            effect = "only the scale of the flows is fitted, and not their mix"
        if n_sites < FEWEST_TO_SCORE:
            effect += ", and the result cannot be checked"
        reasons.append(
            f"Too few counters: with {count(n_sites, 'counted place')}, {effect}. Count at "
            f"{_ENOUGH_SITES} or more, on quiet streets as well as busy ones."
        )
    if n_sites >= FEWEST_TO_SCORE and not fit.get("r_squared", 0) >= _POOR_R_SQUARED:
        reasons.append(
            "The fit is poor: it explains under half of the differences between left-out "
            "counters, so do not rely on the figure for any one street. More kinds of place, such "
            "as shops, jobs and stations, may help."
        )
    if (is_zero := counters["count"] == 0).mean() >= _MANY_ZEROS:
        reasons.append(
            f"Counts of zero: {is_zero.sum():,} of {len(counters):,} counters counted nobody, and "
            "are taken at their word. Leave out any that was out of order, and load the rest again."
        )
    return sentences(*reasons) or None


def flow_name(one: str, other: str, model: str = "") -> str:
    if model == LOCAL:
        return "near any street" if one == STREETS else f"near {one}"
    if one == other:
        return "from street to street" if one == STREETS else f"among {one}"
    return f"between {other} and " + ("any street" if one == STREETS else one)


@dataclass(frozen=True, eq=False)
class Footfall(Readable):
    """What `Study.footfall` gives.

    Attributes
    ----------
    streets : GeoDataFrame
        The rows of the table `street_footfall`.
    fit : dict
        The row of `footfall_fit`. A score that could not be computed is missing.
    mix : DataFrame
        The rows of `footfall_mix`.
    counters : DataFrame
        The rows of `footfall_counters`.
    page : Path
        The page, if one was written.
    """

    streets: gpd.GeoDataFrame
    fit: dict[str, Any]
    mix: pd.DataFrame
    counters: pd.DataFrame
    page: Path | None = None

    @property
    def unit(self) -> Unit:
        return unit_words(
            self.fit.get("unit", UNKNOWN_UNIT) if self.fit["n_counters"] else INDEX_UNIT
        )

    @property
    def answer(self) -> str:
        streets, noun = self.streets, self.unit.noun
        busiest = streets.nlargest(1, "footfall")
        doubt = ", which is extrapolated" * bool(
            self.fit["n_counters"] and busiest["is_extrapolated"].any()
        )
        return sentences(
            f"The typical street has {amount(streets['footfall'].median())} {noun}, in both "
            "directions together.",
            f"The busiest, {street_names(busiest).iloc[0]}, has "
            f"{amount(busiest['footfall'].iloc[0])}{doubt}.",
            self.unit.note * bool(self.fit["n_counters"]),  # else the caution says it
        )

    @property
    def trust(self) -> str:
        """The check of the counters in plain words."""
        if "r_squared" not in self.fit:
            return ""
        factor = self.fit["error_factor"]
        return (
            f"Near the counters, half of the estimates are within a factor of {factor:.2f} of a "
            f"real count, so 100 on the map means {100 / factor:,.0f} to {100 * factor:,.0f}. The "
            "other half are further off. A simpler map with no routes has a factor of "
            f"{self.fit['no_flow_error_factor']:.2f}."
        )

    @property
    def accuracy(self) -> str:
        fit = self.fit
        if "r_squared" not in fit:
            return ""
        is_beaten = fit["no_flow_r_squared"] > fit["r_squared"] + 0.005
        return sentences(
            f"Each of the {fit['n_counters']:,} counters was predicted by a fit that left it out.",
            f"R² of the log counts is {fit['r_squared']:.2f}, the rank correlation is "
            f"{fit.get('spearman', 0):.2f}, and half of the predictions are within a factor of "
            f"{fit['error_factor']:.2f}.",
            f"With whole neighbourhoods left out, R² is {fit['block_r_squared']:.2f}.",
            "For comparison, a map with no routes, from nearby places and nearby counts alone, "
            f"reaches {fit['no_flow_r_squared']:.2f} and {fit['no_flow_block_r_squared']:.2f}.",
            "That map is the better one here, so be wary of a scenario, which rests on the routes."
            * is_beaten,
            f"The best single flow reaches {fit['single_r_squared']:.2f}, and "
            f"guessing the mean count {fit['mean_r_squared']:.2f}.",
        )

    @property
    def extrapolation(self) -> str:
        """How much of the map no counter vouches for."""
        share = self.streets["is_extrapolated"].mean()
        return (
            f"On {share:.0%} of the streets, footfall is extrapolated: they are far from any "
            "counter, or beyond the range of the counts. Nothing was checked there, and their "
            "intervals are wider."
        ) * bool(share and self.fit["n_counters"])

    @property
    def make_up(self) -> str:
        routed, local = (self.mix[(self.mix["model"] == LOCAL) == kind] for kind in (False, True))

        def largest(keys: list[str], name: Any, rows: pd.DataFrame = routed) -> str:
            shares = rows.groupby(keys)["share"].sum().nlargest(_NAMED)
            shares = shares[shares >= min(_LEAST_SHARE, shares.max())]
            return listed(f"{name(key)} ({share:.0%})" for key, share in shares.items())

        if not self.fit["n_counters"]:
            kinds = sorted({*self.mix["other_kind"]} - {STREETS})
            return f"All flows among {listed([STREETS, *kinds])} are given an equal weight."
        return sentences(
            "At the counters, the largest flows are trips "
            f"{largest(['one_kind', 'other_kind'], lambda pair: flow_name(*pair))}.",
            f"The main distances are up to {largest(['radius_m'], '{:,.0f} m'.format)}.",
            f"They take {largest(['model'], '{} routes'.format)}.",
            f"Another {local['share'].sum():.0%} is local walking, mostly "
            f"{largest(['one_kind'], lambda kind: flow_name(kind, kind, LOCAL), local)}."
            * bool(local["share"].sum() >= _LEAST_SHARE),
        )

    def __str__(self) -> str:
        n_marked = int(self.streets["is_near_edge"].sum())
        written = (
            f"Wrote {count(len(self.streets), 'street')} to the table street_footfall. "
            f"For the {n_marked:,} near the edge of the map, footfall comes out too low."
        )
        parts = (
            self.fit["note"],
            self.answer,
            sentences(self.trust, self.extrapolation),
            self.accuracy,
            self.make_up,
            written,
        )
        return "\n".join(filter(None, parts))
