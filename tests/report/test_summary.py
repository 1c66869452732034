import subprocess
import sys

import pytest
from scipy.stats import binom

from pednav_db.report.text.answers import paths_needed
from pednav_db.report.text.summary import summarise
from pednav_db.warehouse.opening import reading
from tests.support import value

NO_FITS = [
    f"delete from {table}"
    for table in ("path_scores", "model_fits", "importance_model_fits", "dpf_overall")
]


def summary(study):
    with reading(study.location) as db:
        return "\n".join(summarise(db))


def test_the_demo_is_called_synthetic_and_gives_back_its_model(demo_study):
    text, paths = summary(demo_study), demo_study.query("select length_m, shortest_m from paths")
    assert text.startswith("These walks are synthetic")
    assert f"? {(paths.length_m / paths.shortest_m - 1).mean():.1%} longer." in text
    assert "? The vector model." in text
    sigma = "select sigma from {} where bin_m is null and model = 'vector'"
    assert value(demo_study, sigma.format("model_fits")) == 0.4
    assert f"{value(demo_study, sigma.format('importance_model_fits'))} for vector" in text
    assert "? Yes, in places." in text
    assert "people steer towards it" in text
    assert "Warning" not in text


def dpf(low, high, where="true"):
    return f"update dpf_overall set walker_ci_low = {low}, walker_ci_high = {high} where {where}"


def gain(low, high):
    return f"update dpf_overall set difference_ci_low = {low}, difference_ci_high = {high}"


def third_model(gap_ci_low):
    return (
        "insert into model_ranking select * replace "
        f"(3 as rank, 'shade' as model, {gap_ci_low} as gap_ci_low) from model_ranking "
        "where rank = 2"
    )


NO_PAIR = "update asymmetry_tests set q_value = 0.2"
SYMMETRIC = "update asymmetry_overall set p_value = 0.4"
TURN_M = (
    "update route_weights set equivalent_m = 60, equivalent_low_m = 45, equivalent_high_m = 75 "
    "where term = 'turn'"
)
CASES = {
    "an interval over walkers outranks Wilson's": ([dpf(0.45, 0.8)], "? No clear winner."),
    "an open contest says what it needs": ([dpf(0.45, 0.8)], "takes about 190 paths on which"),
    "distance": ([dpf(0.2, 0.4), gain(-2, -1)], "? The distance model."),
    "likelihood objects": ([gain(-2, -1)], "? No clear winner."),
    "the estimates disagree": ([dpf(0.2, 0.4, "estimate = 'importance'")], "? No clear winner."),
    "a third model is out": ([third_model(0.1)], "? The vector model. The distance"),
    "a third model is close": ([third_model(-0.1)], "? The vector or shade model."),
    "chi-square alone": ([NO_PAIR, SYMMETRIC], "? No clear sign."),
    "all paths at once": ([NO_PAIR], "? Yes, overall. Taken together"),
    "all paths but no pairs": (["delete from od_pairs"], "? Yes, overall. Taken together"),
    "direction without asymmetry": ([SYMMETRIC], "may be only a liking for straight lines"),
    "a turn in metres": ([TURN_M], "A turn is worth 60 m (95% interval 45 to 75)"),
    "not estimated": (["delete from study_state where name = 'estimate'"], "`pednav estimate`"),
    "not tested": (["delete from asymmetry_tests"], "Run `pednav asymmetry`"),
    "not simulated": (NO_FITS, "Run `pednav simulate`"),
    "one model": (
        ["delete from model_fits where model = 'vector'", "delete from dpf_overall"],
        "Only one was simulated",
    ),
    "no pairs": (
        ["delete from od_pairs", "update settings set value = 77 where name = 'pair_passages'"],
        "passed at least 77 times, 20 each way",
    ),
    "the grid's end": (
        ["update model_fits set at_grid_end = true, sigma = 2 where model = 'vector'"],
        "Warning: The best fit of the vector model by counting hits (sigma 2) is at an end",
    ),
    "ties": (
        ["delete from dpf_overall where estimate != 'hits'", "update dpf_overall set n_tied = 1e6"],
        "--importance",
    ),
    "many detours were cut": (
        [
            "insert into walk_outcomes select * replace ('detour' as outcome) from walk_outcomes"
            " where outcome = 'kept'"
        ],
        "longer, once the most roundabout 4",
    ),
    "importance sampling gives the sigma": (
        ["update importance_model_fits set sigma = 0.77 where model = 'vector'"],
        "0.77 for vector, with improbable paths",
    ),
    "no path was ever drawn": (
        [
            "delete from importance_model_fits",
            "update model_fits set log_likelihood = n_paths * ln(0.001)",
        ],
        "so none is fitted",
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
    assert expected in summary(altered(*statements))


@pytest.mark.parametrize("share", [0.55, 0.6])
def test_the_paths_asked_for_give_an_exact_test_its_power(share):
    paths = paths_needed(share)
    assert binom.sf(binom.ppf(0.975, paths, 0.5), paths, share) == pytest.approx(0.8, abs=0.04)


def test_printing_a_summary_does_not_import_matplotlib():
    code = "import sys, pednav_db.report.text.summary; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
