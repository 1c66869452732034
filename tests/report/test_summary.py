import subprocess
import sys

import pytest
from scipy.stats import binom

from pednav_db.report.data.queries import read_tables
from pednav_db.report.text.summary import QUESTIONS, summarise
from pednav_db.report.text.verdict import paths_needed
from pednav_db.warehouse.opening import reading

NO_FITS = [
    f"delete from {table}"
    for table in ("path_scores", "model_fits", "importance_model_fits", "dpf_overall")
]


def summary(study):
    with reading(study.location) as db:
        return "\n".join(summarise(db))


def details(study):
    """What the report adds."""
    with reading(study.location) as db:
        tables = read_tables(db, 1)
    return " ".join(question.answer(tables).detail for question in QUESTIONS)


def test_the_demo_is_called_synthetic_and_gives_back_its_model(demo_study):
    text, paths = summary(demo_study), demo_study.query("select length_m, shortest_m from paths")
    assert text.startswith("These walks are synthetic") and len(text.split()) < 240
    assert f"? {(paths.length_m / paths.shortest_m - 1).mean():.1%} longer." in text
    assert "? The vector model." in text and "also makes the paths likelier" in text
    assert "? Yes, in places." in text
    assert "? No clear cost of a turn." in text
    assert "Warning" not in text and "--pieces" not in text
    assert all(words in details(demo_study) for words in ("0.4 for vector", "long paths too"))
    fit = demo_study.table("route_model_fit").set_index("parameter")["estimate"]
    assert fit["steering"] > 0.7 and fit["turn"] < 10 and "to 1 (vector), is " in text
    n_straight = demo_study.query("select 1 from walks where reject_reason = 'straight'").size
    assert f"{len(paths):,} paths and {n_straight} straight walks" in details(demo_study)


def dpf(low, high, where="true"):
    return f"update dpf_overall set walker_ci_low = {low}, walker_ci_high = {high} where {where}"


def likelier(model):
    other = {"vector": "distance", "distance": "vector"}[model]
    return f"update model_ranking set model = case when rank = 1 then '{model}' else '{other}' end"


def floor(column, value, at):
    table = "floor_sensitivity" if column == "dpf" else "int_fits"
    only = "" if column == "dpf" else "and model = 'vector'"
    return f"update {table} set {column} = {value} where probability_floor = {at} {only}"


def undrawn(where):
    return f"update path_scores set log_probability = ln(0.001) where {where}"


def third_model(gap_ci_low):
    return (
        "insert into model_ranking select * replace "
        f"(3 as rank, 'shade' as model, {gap_ci_low} as gap_ci_low) from model_ranking "
        "where rank = 2"
    )


NO_PAIR = "update asymmetry_tests set q_value = 0.2"
SYMMETRIC = "update asymmetry_overall set p_value = 0.4"
TURN_M = (
    "update route_weights set worth_m = 60, worth_low_m = 45, worth_high_m = 75, is_clear = true, "
    "baseline_high_m = 12 where term = 'turn'"
)
NO_FIT = "delete from route_model_fit"
NO_RETURNS = "delete from there_and_back"
FITTED_M = "update route_model_fit set estimate = {}, ci_low = {}, ci_high = {} where seq = 1"
LOGIT_FITS = "update route_model_checks set z = case when model = 'logit' then 1 else 4 end"
WHOLE = "update route_weights set whole_m = {}, whole_low_m = {}, whole_high_m = {}"
LEANING = "update model_ranking set gap_ci_low = -0.1"
BINS_OBJECT = "update dpf_overall set difference_ci_low = -2, difference_ci_high = -1"
ONLY_HITS = "delete from dpf_overall where estimate != 'hits'"
FEW = "update dpf_overall set n_vector = 8, n_distance = 6"
THIN = "update model_fits set n_paths = 3"
CASES = {
    "an interval over walkers outranks Wilson's": (
        [dpf(0.45, 0.8), LEANING, BINS_OBJECT],
        "? No clear winner.",
    ),
    "only the likelihood has a winner": (
        [dpf(0.45, 0.8)],
        "? No clear winner by paths, but the vector model by likelihood.",
    ),
    "only the bins' likelihood has one": (
        [dpf(0.45, 0.8), likelier("distance"), LEANING, BINS_OBJECT],
        "Yet the distance model makes the paths likelier",
    ),
    "distance": (
        [dpf(0.2, 0.4), likelier("distance"), "update floor_sensitivity set dpf = 0.3"],
        "? The distance model.",
    ),
    "likelihood objects": ([likelier("distance")], "? The two tests disagree."),
    "likelihood leans the other way": ([likelier("distance"), LEANING], "? The vector model."),
    "and so do the bins": ([likelier("distance"), LEANING, BINS_OBJECT], "tests disagree"),
    "the bins alone": ([BINS_OBJECT], "? The vector model."),
    "a disagreement is no lack of data": ([likelier("distance")], "to say? Yes."),
    "ample data and no lead": (
        [dpf(0.48, 0.52), LEANING, BINS_OBJECT],
        "? They do about equally well.",
    ),
    "importance sampling does not decide": (
        [dpf(0.2, 0.4, "estimate = 'importance'")],
        "? The vector model.",
    ),
    "a floor reverses the winner": ([floor("dpf", 0.4, 1e-4)], "? No clear winner."),
    "a floor far below one hit": ([floor("dpf", 0.4, 1e-6)], "? The vector model."),
    "that floor, under many paths": (
        [floor("dpf", 0.4, 1e-6), undrawn("walk_id % 2 = 0")],
        "would reverse that",
    ),
    "a third model is out": ([third_model(0.1)], "? The vector model. Of 3"),
    "a third model is close": ([third_model(-0.1)], "? The vector or shade model."),
    "chi-square alone": ([NO_PAIR, SYMMETRIC, NO_RETURNS], "? No clear sign."),
    "people's own returns": ([NO_PAIR, SYMMETRIC], "? Yes, within walkers."),
    "all paths at once": ([NO_PAIR], "? Yes, overall. Taken together"),
    "all paths but no pairs": (["delete from od_pairs"], "? Yes, overall. Taken together"),
    "the fitted turn leads": (
        [TURN_M, FITTED_M.format(20, 12, 29)],
        "A turn is worth 20 m. People detour 20 m to avoid a turn (95% interval 12 to 29). The "
        "logit gives 60 m, since",
    ),
    "the logit leads where it fits": (
        [TURN_M, FITTED_M.format(20, 12, 29), LOGIT_FITS],
        "A turn is worth 60 m.",
    ),
    "the logit does not allow the claim": (
        [FITTED_M.format(20, 12, 29), "update route_weights set worth_low_m = -1"],
        "? No clear cost of a turn.",
    ),
    "a few metres are no claim": ([FITTED_M.format(4, 2, 6)], "? No clear cost of a turn."),
    "nothing is settled": (
        ["update route_model_fit set is_settled = false, note = 'Wide.'"],
        "cannot settle the worth of a turn",
    ),
    "a turn by the logit alone": (
        [TURN_M, NO_FIT],
        "A turn is worth 60 m. People detour 60 m to avoid a turn (95% interval 45 to 75); "
        "walkers who ignore it would show 0 to 12 m",
    ),
    "pieces disagree": ([TURN_M, NO_FIT, WHOLE.format(120, 90, 160)], "whole paths disagree"),
    "pieces would help": (["update logit_fit set n_in_pieces = 9000"], "--pieces` would weigh"),
    "weights of an earlier release": (
        ["update route_weights set is_clear = null", NO_FIT],
        "with no baseline. Run `pednav estimate`",
    ),
    "not estimated": (["delete from study_state where name = 'estimate'"], "`pednav estimate`"),
    "not tested": (["delete from asymmetry_tests"], "Run `pednav asymmetry`"),
    "not simulated": (NO_FITS, "Run `pednav simulate`"),
    "one model": (
        ["delete from model_fits where model = 'vector'", "delete from dpf_overall"],
        "Only one was simulated",
    ),
    "the grid's end": (
        ["update model_fits set at_grid_end = true, sigma = 2 where model = 'vector'"],
        "Warning: The best fit of the vector model by counting hits (sigma 2) is at an end",
    ),
    "ties": ([ONLY_HITS, undrawn("walk_id % 2 = 0")], "--importance"),
    "ties say why there is no answer": (
        [dpf(0.3, 0.8), undrawn("walk_id % 2 = 0")],
        "Neither model ever draws 1,1",
    ),
    "thin bins": ([THIN], "widens the bins"),
    "many detours were cut": (
        [
            "insert into walk_outcomes select * replace ('detour' as outcome) from walk_outcomes"
            " where outcome = 'kept'"
        ],
        "longer, once the most roundabout 4",
    ),
    "trips for walkers": (
        ["update walks set trip = walker_id, walker_id = 'routes/' || walker_id"],
        "by walkers whom the input does not name",
    ),
    "a sample": (["delete from path_scores where walk_id % 2 = 0"], "were simulated for"),
    "real among synthetic": (
        ["insert into sources select * replace (null as synthetic) from sources"],
        "Some of these walks are synthetic",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_answers_follow_the_evidence(altered, case):
    statements, expected = CASES[case]
    text = summary(altered(*statements))
    assert expected in text and len(text.partition("Warning")[0].split()) < 240


@pytest.mark.parametrize(
    ("statements", "unsaid"),
    [
        ([THIN, FEW], "widens the bins"),
        ([ONLY_HITS, undrawn("true"), "update path_steps set node_id = 0"], "--importance"),
        ([floor("log_likelihood", -1e9, 1e-4)], "likelier"),
        ([TURN_M, NO_FIT, WHOLE.format(90, 50, 160)], "disagree"),
        ([likelier("distance")], "190 paths"),
        ([TURN_M, FITTED_M.format(50, 40, 62)], "The logit gives"),
    ],
)
def test_what_would_not_help_or_hold_is_not_said(altered, statements, unsaid):
    assert unsaid not in summary(altered(*statements))


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        (dpf(0.45, 0.8), "takes about 190 paths on which"),
        ("delete from od_pairs", "passed at least 50 times, 20 each way"),
        (LOGIT_FITS, "by the logit, which fits these routes better"),
        ("update importance_model_fits set sigma = 0.77", "and 0.4 for vector."),
        ("update model_fits set log_likelihood = n_paths * ln(0.001)", "so none is fitted"),
    ],
)
def test_the_report_keeps_the_rest(altered, statement, expected):
    assert expected in details(altered(statement))


@pytest.mark.parametrize("share", [0.55, 0.6])
def test_the_paths_asked_for_give_an_exact_test_its_power(share):
    paths = paths_needed(share)
    assert binom.sf(binom.ppf(0.975, paths, 0.5), paths, share) == pytest.approx(0.8, abs=0.04)


def test_printing_a_summary_does_not_import_matplotlib():
    code = "import sys, pednav_db.report.text.summary; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
