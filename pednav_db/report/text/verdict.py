"""Which route model explains the paths better, and what would help where there is no answer.

The verdict rests on the paper's estimate. Importance sampling decides only if it stands alone: it
lets the few paths that matching distorts raise sigma, which favours the distance model.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pednav_db._util.words import count
from pednav_db.choice.fit_words import steering
from pednav_db.report.data.pooling import THIN_BIN
from pednav_db.report.data.queries import (
    ALPHA,
    Tables,
    counts,
    informative,
    main_estimate,
    settings,
)
from pednav_db.report.text.phrases import (
    NO_PATHS,
    WITHHELD,
    Answer,
    listed,
    sentences,
    span,
    times_as_likely,
)
from pednav_db.report.text.worth import against_the_models

_MODELS = (
    "The distance model takes the route that seems shortest, and the vector model the one that "
    "points most directly at the goal."
)
_UNDRAWN = "That happens with long or roundabout walks."
_STEERING = "It is fitted with a cost for turns, and to long paths too."
_IDEAS = {
    "vector": "heading for the goal over taking the shortest route",
    "distance": "taking the shortest route over heading for the goal",
}
_POWER = 0.8
_CLEAR_LEAD, _SLIGHT_LEAD = 0.6, 0.55  # in DPF
_MANY = 0.25  # of the paths


def paths_needed(dpf: float) -> int:
    """Independent, untied paths with which this DPF is told from a half four times in five."""
    z = NormalDist().inv_cdf
    spread = z(1 - ALPHA / 2) * 0.5 + z(_POWER) * math.sqrt(dpf * (1 - dpf))
    return math.ceil((spread / (dpf - 0.5)) ** 2)


ENOUGH_PATHS = paths_needed(_CLEAR_LEAD)


class _Contest(NamedTuple):
    """The paper's two models, by DPF and by likelihood. A side is None unless it is clear."""

    row: Any  # of dpf_overall
    winner: str | None
    likelier: str | None
    winner_holds: bool  # at the other floors
    likelier_holds: bool

    @property
    def n_decided(self) -> int:
        return int(self.row.n_vector + self.row.n_distance)

    @property
    def is_split(self) -> bool:
        return {self.winner, self.likelier} == {"vector", "distance"}

    @property
    def is_even(self) -> bool:
        """Whether even a slight lead is ruled out."""
        low, high = _interval(self.row)
        return not self.winner and low > 1 - _SLIGHT_LEAD and high < _SLIGHT_LEAD

    @property
    def leader(self) -> str | None:
        return self.winner if self.winner_holds and not self.is_split else None


def overall_fits(tables: Tables) -> pd.DataFrame:
    """One row per estimate and model: the fit with one sigma for all separations."""
    return tables["fits"][tables["fits"]["bin_m"].isna()]


def _interval(row: Any) -> tuple[float, float]:
    """Over walkers, since one person's paths are alike; over paths if one has nearly all."""
    if pd.isna(row.walker_ci_low):
        return row.ci_low, row.ci_high
    return row.walker_ci_low, row.walker_ci_high


def _contest(tables: Tables) -> _Contest | None:
    if (row := next(main_estimate(tables["dpf_overall"]).itertuples(), None)) is None:
        return None
    low, high = np.array(_interval(row), float)
    winner = "vector" if low > 0.5 else "distance" if high < 0.5 else None
    # The ranking has one sigma for all distances, and so a far steadier interval than the bins'.
    ranking = main_estimate(tables["ranking"])
    is_ranked = len(ranking) == 2 and ranking["gap_ci_low"].astype(float).iloc[1] > 0
    # Yet the bins' interval is enough to disagree with DPF, if the ranking leans the same way.
    gain = np.array([row.difference_ci_low, row.difference_ci_high], float)
    by_bins = "vector" if gain[0] > 0 else "distance" if gain[1] < 0 else None
    ahead = ranking["model"].iloc[0] if len(ranking) == 2 else None
    likelier = ahead if is_ranked or ahead == by_bins != winner else None

    floors = tables["by_floor"].query("estimate == @row.estimate")
    if row.estimate == "hits" and not _are_many_undrawn(tables):
        # Far under one hit in all the draws, a floor only lets a few odd paths outvote the rest.
        floors = floors[floors["probability_floor"] >= 0.099 / settings(tables)["draws"]]

    def holds(side: str | None, lead: pd.Series) -> bool:
        return not (lead.astype(float) * (1 if side == "vector" else -1) < 0).any()

    steady = holds(winner, floors["dpf"] - 0.5), holds(likelier, floors["lead"])
    return _Contest(row, winner, likelier, *steady)


def _are_many_undrawn(tables: Tables) -> bool:
    return bool(tables["undrawn"]["n_paths"].iloc[0] > _MANY * counts(tables)["n_simulated"])


def _leaders(tables: Tables) -> list[str]:
    """The models that are left once the clearly worse are out; none if none is clearly worse."""
    contest, ranking = _contest(tables), main_estimate(tables["ranking"])
    if contest is None or len(ranking) > 2:
        left = ranking["model"][~(ranking["gap_ci_low"] > 0)].tolist()
        return list(left) if len(left) < len(ranking) else []
    return [contest.leader] if contest.leader else []


def is_settled(tables: Tables) -> bool:
    """Whether there are enough paths for an answer, even if that is that neither model wins."""
    contest = _contest(tables)
    return bool(_leaders(tables) or (contest and (contest.winner or contest.is_even)))


def model(tables: Tables) -> Answer:
    """The paper's own comparison, and then steering, which counts long paths too."""
    found, scale = _by_simulation(tables), steering(tables["model_fit"])
    brief = sentences(found.brief or found.detail, scale)
    return Answer(found.headline, sentences(found.detail, scale, _STEERING * bool(scale)), brief)


def _by_simulation(tables: Tables) -> Answer:
    totals, fits = counts(tables), main_estimate(overall_fits(tables))
    if not totals["n_paths"]:
        return NO_PATHS
    if not totals["n_simulated"]:
        return Answer("Not simulated yet", "Run `pednav simulate` to fit and compare the models.")
    if fits.empty:
        return WITHHELD
    if len(fits) == 1:
        return Answer(
            "Only one was simulated", f"{_sigmas(tables)} Simulate another model to compare."
        )

    contest, ranking = _contest(tables), main_estimate(tables["ranking"])
    best = " or ".join(_leaders(tables))
    headline = f"The {best} model" if best else "No clear winner"
    if contest is None or len(ranking) > 2:
        brief = _ranking(ranking)
        parts = [brief] if contest is None else [_MODELS, brief, _dpf(contest)]
    else:
        if contest.is_split:
            headline = "The two tests disagree"
        elif contest.likelier and contest.likelier_holds and not contest.winner:
            headline = f"No clear winner by paths, but the {contest.likelier} model by likelihood"
        elif contest.is_even:
            headline = "They do about equally well"
        is_said = contest.likelier and (
            contest.likelier_holds or contest.likelier != contest.winner
        )
        brief = sentences(_dpf(contest), _likelihood(contest) if is_said else "")
        parts = [_MODELS, _dpf(contest), _likelihood(contest)]
        if why := "" if is_settled(tables) else _why_open(tables, contest):
            brief = sentences(brief, why)
            parts += [why, _UNDRAWN if _are_many_undrawn(tables) else ""]
    parts += [
        f"With improbable paths scored too, the vector model wins {other.dpf:.0%} "
        f"({span(*_interval(other), '.0%')}); errors of matching weigh more in that estimate."
        for other in tables["dpf_overall"].iloc[1:].dropna(subset="dpf").itertuples()
    ]
    if contest and sum(tables["by_floor"]["estimate"] == contest.row.estimate) == 1:
        parts.append(
            "No other floor under the probability of rare paths was tried. That check needs "
            "`pednav simulate` without `--prune`."
        )
    if not _are_many_undrawn(tables):  # else the floor decides it
        parts.append(against_the_models(tables))
    return Answer(headline, sentences(*parts, _sigmas(tables)), brief)


def _sigmas(tables: Tables) -> str:
    fits = informative(main_estimate(overall_fits(tables)), settings(tables)).sort_values("model")
    if fits.empty:
        return "No model ever took one of these paths, so none is fitted."
    sigmas = listed(f"{fit.sigma:g} for {fit.model}" for fit in fits.itertuples())
    return f"How widely walkers misjudge a street, called sigma, fits best at {sigmas}."


def _dpf(contest: _Contest) -> str:
    row, side = contest.row, contest.winner or "vector"
    if not contest.n_decided:
        return f"The vector and distance models tie on {count(row.n_tied, 'path')} and split none."
    shares = np.array([row.dpf, *_interval(row)], float)
    share, low, high = shares if side == "vector" else 1 - shares[[0, 2, 1]]
    whose = "this one walker" if row.n_walkers == 1 else "the one walker who made most of them"
    alone = f", for {whose}" if pd.isna(row.walker_ci_low) else ""
    return sentences(
        f"Of the {count(contest.n_decided, 'path')} that tell the models apart, {share:.0%} favour "
        f"{_IDEAS[side]} (95% interval {span(low, high, '.0%')}{alone}).",
        "But another floor under the probability of rare paths would reverse that."
        if contest.winner and not contest.winner_holds
        else "",
    )


def _likelihood(contest: _Contest) -> str:
    if contest.is_split:
        return (
            f"Yet the {contest.likelier} model makes the paths likelier on the whole, as happens "
            "when people differ or neither model is right. More paths would not settle it."
        )
    if contest.likelier is None:
        return (
            "The likelihood of all paths together favours neither clearly."
            if contest.winner
            else ""
        )
    start, also = ("The", "also ") if contest.winner else ("Yet the", "")
    found = f"{start} {contest.likelier} model {also}makes the paths likelier on the whole"
    if contest.likelier_holds:
        return f"{found}."
    return f"{found}, but only at this floor under the probability of rare paths."


def _why_open(tables: Tables, contest: _Contest) -> str:
    if not _are_many_undrawn(tables):
        return "That is too few paths to tell." if contest.n_decided < ENOUGH_PATHS else ""
    return (
        f"Neither model ever draws {tables['undrawn']['n_paths'].iloc[0]:,} of the "
        f"{count(counts(tables)['n_simulated'], 'path')}."
    )


def _ranking(ranking: pd.DataFrame) -> str:
    if len(ranking) < 2:
        return "Ranking these models needs paths by at least two walkers."
    first, second = list(ranking.itertuples())[:2]
    return (
        f"Of {len(ranking)} models, {first.model} best predicts walkers whom the fit has not seen. "
        f"It makes a path {times_as_likely(second.gap, second.gap_ci_low, second.gap_ci_high)} "
        f"as {second.model} does."
    )


def model_needs() -> str:
    clear, slight = (round(paths_needed(dpf), -1) for dpf in (_CLEAR_LEAD, _SLIGHT_LEAD))
    return (
        f"Telling the models apart takes about {clear:,} paths on which they differ, by as many "
        f"walkers, if one wins {_CLEAR_LEAD:.0%} of them, and {slight:,} if it wins "
        f"{_SLIGHT_LEAD:.0%}."
    )


def remedies(tables: Tables) -> Iterator[str]:
    """Only those that could leave enough paths for an answer."""
    if (contest := _contest(tables)) is None:
        return
    n_undrawn, n_scorable = tables["undrawn"].iloc[0]
    would_help = n_scorable > n_undrawn / 2 and contest.n_decided + n_scorable >= ENOUGH_PATHS
    is_tried = "importance" in set(tables["dpf_overall"]["estimate"])
    if _are_many_undrawn(tables) and would_help and not is_tried:
        yield (
            f"{count(n_undrawn, 'path')} are too improbable for either model to draw, which also "
            f"biases sigma. `pednav simulate --importance` can score {n_scorable:,} of them."
        )
    sizes = main_estimate(tables["fits"]).groupby("bin_m")["n_paths"].max()
    if sizes[sizes < THIN_BIN].sum() > sizes.sum() / 2 and contest.n_decided >= ENOUGH_PATHS:
        yield (
            f"Most paths lie in bins of fewer than {THIN_BIN}. The models are fitted in each "
            "bin of distance, so their comparison is noisy. `pednav settings bin_m=METRES` widens "
            "the bins."
        )
