"""What the report says of the route weights, and of the test of all paths at once."""

import pandas as pd

from pednav_db._util.words import p_value, paths_and_straight, sentences
from pednav_db.choice.fit_words import in_words
from pednav_db.choice.words import advice
from pednav_db.report.data.queries import ALPHA, Tables, counts
from pednav_db.report.text.phrases import WITHHELD, Answer, times_as_likely


def worth(tables: Tables) -> Answer:
    if tables["estimated"].empty:
        return Answer("Not estimated yet", "Run `pednav estimate` to weigh them.")
    if tables["logit_fit"].empty:
        return WITHHELD
    note = tables["logit_fit"]["note"].fillna("").iloc[0]
    found = in_words(tables["model_fit"], tables["model_checks"], tables["weights"], note)
    found = found or Answer("Cannot tell", note)
    more = advice(tables["logit_fit"])
    brief = sentences(found.brief or found.detail, more)
    return Answer(found.headline, sentences(found.detail, more), brief)


def overall_asymmetry(tables: Tables) -> tuple[bool | None, str]:
    """Whether all paths at once differ there and back, if that was tested, and a sentence."""
    row = next(tables["asymmetry_overall"].itertuples(), None)
    if row is None:
        return None, ""
    if pd.isna(row.p_value):
        return None, f"All paths at once cannot be tested. {row.note}"
    if row.p_value >= ALPHA:
        finding = "show no clear difference"
    else:
        end = "goal" if row.weight < 0 else "origin"
        finding = f"differ there and back: routes point more to the {end} than to the other end"
    walks = paths_and_straight(row.n_paths, max(row.n_paths - counts(tables)["n_paths"], 0))
    return bool(
        row.p_value < ALPHA
    ), f"Taken together, the {walks} {finding} ({p_value(row.p_value)})."


def against_the_models(tables: Tables) -> str:
    """The weights beside the best of the simulated models."""
    scores = tables["held_out"]
    best = next(scores[scores["model"] != "logit"].itertuples(), None) if len(scores) else None
    if best is None or pd.isna(best.lead_ci_low):
        return ""
    verdict = (
        "better than"
        if best.lead_ci_low > 0
        else "worse than"
        if best.lead_ci_high < 0
        else "about as well as"
    )
    return (
        "A model that weighs length, turns and direction together "
        f"predicts unseen walkers {verdict} "
        f"the {best.model} model: it makes a path "
        f"{times_as_likely(best.logit_lead, best.lead_ci_low, best.lead_ci_high)}."
    )
