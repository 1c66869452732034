"""A study's answers in plain words, for the terminal and the head of the report."""

from collections.abc import Callable, Iterator
from html import escape
from typing import NamedTuple

import pandas as pd

from pednav_db._util.notebooks import Readable
from pednav_db.report.data.queries import Tables, counts, main_estimate, read_tables
from pednav_db.report.text import answers, paper, verdict
from pednav_db.report.text.groups import comparison
from pednav_db.report.text.phrases import ESTIMATES, Answer, listed
from pednav_db.report.text.worth import worth
from pednav_db.store.copies import copies_warning
from pednav_db.warehouse.connection import Connection

_TABLES = (
    *("counts", "settings", "outcomes", "detour_overall"),
    *("asymmetry", "dpf_overall", "fits", "ranking", "by_floor", "undrawn"),
    *("estimated", "logit_fit", "weights", "asymmetry_overall", "held_out"),
    *("detour_trend", "there_and_back", "model_fit", "model_checks", "copies"),
    *("groups", "group_differences"),
)
_MOST_WORDS = 240
WHAT_A_PATH_IS = "A path is a walk that followed the streets and had a real choice of route."
_INTERVAL = "A 95% interval is the range that the data leave open"
HOW_TO_READ = f"{_INTERVAL}, and p is how often chance alone would show as much."


class Question(NamedTuple):
    text: str
    section: str
    answer: Callable[[Tables], Answer]
    published: str


def _by_city(text: Callable[[paper.City], str]) -> str:
    return listed(f"{text(city)} in {city.name}" for city in paper.CITIES)


QUESTIONS = (
    Question(
        "How much longer than the shortest route do people walk?",
        "detour",
        answers.detour,
        f"Mean length exceeds the mean shortest by {_by_city(lambda city: f'{city.detour:.0%}')}.",
    ),
    Question(
        "Do they walk differently there and back?",
        "asymmetry",
        answers.asymmetry,
        f"Its test flags {_by_city(lambda city: f'{city.share_asymmetric:.0%} of pairs')}.",
    ),
    Question(
        "Which model explains their routes better?",
        "models",
        verdict.model,
        "The vector model wins "
        + listed(f"{dpf:.0%} at {at:,} m" for at, dpf in paper.DPF_BY_SEPARATION_M.items())
        + ".",
    ),
    Question(
        "Is there enough data to say?",
        "input",
        answers.sufficiency,
        f"It had {_by_city(lambda city: f'{city.n_paths:,} paths')}.",
    ),
    Question("What is a turn, a hill or a busy road worth?", "weights", worth, ""),
)


class Summary(str, Readable):
    """The answers as text, which a notebook shows as paragraphs."""

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in self.split("\n\n"))


def summarise(db: Connection) -> list[str]:
    """One paragraph a question, then one a warning. The dbt tables must have been built."""
    tables = read_tables(db, 1, _TABLES)
    lines = [synthetic_notice(tables)]
    for question in QUESTIONS:
        answer = question.answer(tables)
        lines.append(f"{question.text} {answer.headline}. {answer.brief or answer.detail}")
    how_to_read = HOW_TO_READ if any("(p " in line for line in lines) else f"{_INTERVAL}."
    meanings = f"{WHAT_A_PATH_IS} {how_to_read}"
    # Where the answers need more words, the report alone explains its terms.
    has_room = len(" ".join([*lines, meanings]).split()) < _MOST_WORDS
    lines += [comparison(tables), meanings if has_room else ""]
    return [*filter(None, lines), *(f"Warning: {text}" for text in warnings(tables))]


def synthetic_notice(tables: Tables) -> str:
    """Empty for real data."""
    totals = counts(tables)
    if not totals["n_synthetic"]:
        return ""
    if totals["n_real"]:
        return "Some of these walks are synthetic, and every result mixes them with the real ones."
    return "These walks are synthetic: the results show the method, not how people walk."


def warnings(tables: Tables) -> Iterator[str]:
    totals = counts(tables)
    for fit in main_estimate(verdict.overall_fits(tables)).query("at_grid_end").itertuples():
        beta = "" if pd.isna(fit.beta) else f", beta {fit.beta:g}"
        yield (
            f"The best fit of the {fit.model} model by {ESTIMATES[fit.estimate]} (sigma "
            f"{fit.sigma:g}{beta}) is at an end of the values tried, "
            "so a better one may lie beyond. "
            "Give `pednav simulate` others."
        )
    if n_copies := int(tables["copies"]["n_copies"].iloc[0]):
        yield copies_warning(n_copies)
    yield from verdict.remedies(tables)
    if 0 < totals["n_simulated"] < totals["n_paths"]:
        yield (
            f"The models were simulated for {totals['n_simulated']:,} of the "
            f"{totals['n_paths']:,} paths."
        )
