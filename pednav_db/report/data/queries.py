"""The tables behind the report. `$1` is the fewest walkers that may stand behind a row.

A report is made fit to share here, in `scenes` and in `findings`, with the help of `sharing`.
What they drop is never written.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pednav_db.report.data.sharing import read_sample, setting
from pednav_db.stats import ALPHA as ALPHA
from pednav_db.stats.proportions import verdict_intervals
from pednav_db.store.copies import COPIED_WALKS
from pednav_db.store.freshness import State, states
from pednav_db.store.requests import compared_by
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_state

Tables = dict[str, pd.DataFrame]
FLOORS = {"hits": "probability_floor", "importance": "importance_floor"}

_ENOUGH = "count(distinct walker_id) >= $1"
_BINS = f"(select bin_m from paths group by bin_m having {_ENOUGH})"
_ANY_BIN = f"(select {_ENOUGH} from paths)"
# A simulation may cover only some paths, so its bins have walkers of their own.
_SCORED = """inner join (
    select estimate as scored_estimate, coalesce(bin_m, -1) as scored_bin_m
    from (
        select estimate, bin_m, count(distinct walker_id) as n_walkers
        from path_scores inner join paths using (walk_id)
        group by estimate, model, rollup (bin_m)
    ) as per_model
    group by estimate, bin_m having min(n_walkers) >= $1
) as scored on estimate = scored_estimate and coalesce(bin_m, -1) = scored_bin_m"""
_ENOUGH_TESTED = "greatest(count(distinct walker_id), max(n_walkers)) >= $1"
_COMPARED = f"""(
    select against from path_comparisons inner join paths using (walk_id)
    group by against having {_ENOUGH}
)"""
_UNDRAWN = f"""select walk_id from path_scores
    where estimate = 'hits' and model in ('distance', 'vector') group by walk_id
    having max(log_probability) < ln({setting("probability_floor")}) + 1e-6"""


def _at_most(test: str) -> str:
    """An exact p-value such as a half may be stored a rounding error above itself."""
    return f"avg((p_{test} * 100 <= percent + 1e-10)::integer::double precision) as share_{test}"


def _shown(group: str) -> str:
    return f"""exists (select 1 from group_results as result
        where result.measure = own.measure and group_name = {group} and n_walkers >= $1)"""


def _extremes(unit: str) -> str:
    """The least and the greatest value are each one person's."""
    return ", ".join(
        f"case when $1 = 1 then {end}{unit} end as {end}{unit}" for end in ("min", "max")
    )


# The paper's control takes a walker's paths as independent. But each pair of places has a chance of
# its own, so walkers who repeat a trip seem to differ. Here each of their pairs counts once.
_SKILL = f"""with once as (
        select distinct on (walker_id, least(origin, destination), greatest(origin, destination))
            walker_id, is_shortest::integer::double precision as is_shortest,
            floor(shortest_m / {setting("bin_m")}) as bin
        from paths
        order by walker_id, least(origin, destination), greatest(origin, destination), walk_id
    ), chances as (
        select walker_id, is_shortest, avg(is_shortest) over (partition by bin) as chance from once
    ), skill as (
        select walker_id, count(*) as n_paths, avg(is_shortest) as share_shortest,
            avg(chance) as control_mean, sqrt(sum(chance * (1 - chance))) / count(*) as control_sd,
            sum(is_shortest - chance) / nullif(sqrt(sum(chance * (1 - chance))), 0) as z_score
        from chances where walker_id in (select walker_id from walker_performance)
        group by walker_id
    )"""


QUERIES = {
    "settings": "select step, name, value, unit, meaning from settings order by step, name",
    "simulations": "select estimate, model, engine, seed, draws from simulations order by 1, 2",
    "counts": """select
        (select count(*) from fixes) as n_fixes,
        (select count(*) from unusable_rows) as n_unusable,
        (select count(*) from traces where role = 'walk') as n_traces,
        (select count(*) from walks) as n_walks,
        (select count(*) from paths) as n_paths,
        (select count(distinct walker_id) from paths) as n_walkers,
        -- The loader's stand-in for a walker is FILE/TRIP.
        (select count(distinct walker_id) from walks
            where reject_reason is null and right(walker_id, length(trip) + 1) = '/' || trip
        ) as n_unnamed,
        (select count(started_at) from walks) as n_timed,
        (select count(*) from od_pairs) as n_pairs,
        (select count(*) from asymmetry_tests) as n_tests,
        (select count(distinct walk_id) from path_scores) as n_simulated,
        (select count(*) from nodes) as n_nodes,
        (select count(*) from edges) as n_edges,
        (select count(*) from sources where synthetic is not null) as n_synthetic,
        (select count(*) from sources where synthetic is null and role = 'walk') as n_real""",
    "sources": """select name, role, n_rows, n_unusable, synthetic from sources
        where $1 = 1 order by source_id""",
    "unusable": """select reason, count(*) as n_rows from unusable_rows
        where $1 = 1 group by reason order by n_rows desc, reason limit 20""",
    # An outcome's fixes a walk, and its median, may be those of one trip walked often.
    "outcomes": """select outcome, n_walks, case when $1 = 1 then n_fixes end as n_fixes,
            case when $1 = 1 then median_quality end as median_quality
        from walk_outcomes order by outcome != 'kept', n_walks desc, outcome""",
    "quality": f"""select least(floor(quality * 20), 19) / 20 as quality, count(*) as n_walks
        from walks where quality is not null group by 1 having {_ENOUGH} order by 1""",
    "detour_overall": "select * from detour_overall where n_walkers >= $1",
    "detour_trend": "select * from detour_trend where n_walkers >= $1",
    "copies": COPIED_WALKS,
    "detour": f"select * from detour_by_distance where bin_m in {_BINS} order by bin_m",
    "length_summary": f"""select route, n_paths, mean_m, sd_m, q25_m, median_m, q75_m,
            {_extremes("_m")}
        from length_summary where route in {_COMPARED} or (route = 'walked' and {_ANY_BIN})
        order by route desc""",
    "comparisons": f"""select against, measure, n_paths, mean, median from comparison_summary
        where against in {_COMPARED} order by against desc, measure""",
    "lengths": f"""select route, bin_m, n_paths, cumulative_share from length_distribution
        inner join (
            select route, floor(length_m / {setting("bin_m")}) as bin
            from (
                select 'walked' as route, length_m, walker_id from paths
                union all
                select against, other_m, walker_id
                from path_comparisons inner join paths using (walk_id)
            ) as lengths
            group by 1, 2 having {_ENOUGH}
        ) as bins using (route)
        where bin = round(bin_m / {setting("bin_m")}) order by route desc, bin_m""",
    "speed": f"""select * from speed_distribution
        where round(bin_mps / {setting("speed_bin_mps")}) in (
            select floor(speed_mps / {setting("speed_bin_mps")}) from paths
            group by 1 having {_ENOUGH}
        ) order by bin_mps""",
    "asymmetry": f"""select level, count(*) as n_pairs,
            count(*) filter (where p_chi2 <= {ALPHA}) as n_chi2,
            count(*) filter (where p_permutation <= {ALPHA}) as n_permutation,
            count(*) filter (where q_value <= {ALPHA}) as n_discovered,
            count(*) filter (where p_reference <= {ALPHA}) as n_reference
        from asymmetry_tests group by level having {_ENOUGH_TESTED} order by level""",
    "p_values": f"""select level, percent::double precision / 100 as p,
            {_at_most("chi2")}, {_at_most("permutation")}, {_at_most("reference")}
        from asymmetry_tests cross join generate_series(0, 100) as steps (percent)
        where level in (select level from asymmetry_tests group by level having {_ENOUGH_TESTED})
        group by level, percent order by level, percent""",
    "there_and_back": "select * from there_and_back where n_walkers >= $1",
    "model_fit": "select * from route_model_fit where n_walkers >= $1 order by seq",
    "model_checks": "select * from route_model_checks where n_walkers >= $1 order by seq",
    "robustness": "select * from robustness where n_walkers >= $1 or $1 = 1 order by seq",
    "estimated": "select count(*) as n_estimated from logit_fit",
    "logit_fit": "select * from logit_fit where n_walkers >= $1 or $1 = 1",
    "weights": """select route_weights.* from route_weights cross join logit_fit
        where n_walkers >= $1 order by seq""",
    "asymmetry_overall": "select * from asymmetry_overall where n_walkers >= $1",
    "held_out": """select * from held_out_scores where n_walkers >= $1
        order by estimate, mean_log_probability desc, model""",
    "groups": "select * from group_results where n_walkers >= $1 order by seq",
    "group_differences": f"""select * from group_differences as own
        where {_shown("group_a")} and {_shown("group_b")} order by seq""",
    "dpf_overall": "select * from dpf_overall where n_walkers >= $1 order by estimate",
    "dpf": """select * from (
            select * from dpf_by_distance union all select * from importance_dpf_by_distance
        ) as estimates where n_walkers >= $1 order by estimate, bin_m""",
    "fits": f"""select fits.* from (
            select * from model_fits union all select * from importance_model_fits
        ) as fits {_SCORED} order by estimate, model, bin_m""",
    "ranking": "select * from model_ranking where n_walkers >= $1 order by estimate, rank",
    "floors": f"""select floor_sensitivity.* from floor_sensitivity {_SCORED}
        where bin_m is not null order by estimate, probability_floor, bin_m""",
    "by_floor": """select estimate, probability_floor, dpf, lead from floor_sensitivity inner join (
            select estimate, probability_floor,
                sum(log_likelihood / case when model = 'vector' then n_paths else -n_paths end)
                    as lead
            from int_fits where bin_m is null and model in ('distance', 'vector')
            group by estimate, probability_floor
        ) as leads using (estimate, probability_floor)
        where bin_m is null order by estimate, probability_floor""",
    # Importance sampling cannot score a path with a loop, and scores a long one poorly.
    "undrawn": f"""with undrawn as ({_UNDRAWN})
        select count(*) as n_paths, count(*) filter (where n <= 50 and n = n_distinct) as n_scorable
        from (
            select count(*) as n, count(distinct node_id) as n_distinct
            from path_steps inner join undrawn using (walk_id) group by walk_id
        ) as paths""",
    "walkers": f"{_SKILL} select * from skill where $1 = 1 order by z_score, walker_id",
    "walker_scores": f"""{_SKILL} select floor(z_score * 2) / 2 as z_score, count(*) as n_walkers
        from skill where z_score is not null
        group by 1 having count(*) >= $1 order by 1""",
    "first_segments": f"""select * from first_segments where scope in (
            select 'all' from paths having {_ENOUGH}
            union all
            select 'near' from paths where separation_m <= {setting("near_m")} having {_ENOUGH}
        ) order by scope, route desc""",
    "first_segment_shares": f"""select scope, route, segment_share, n_paths, share from (
            select scope, route, least(floor(first_segment_share * 10), 9) / 10 as segment_share,
                count(*) as n_paths, {_ENOUGH} as is_shown,
                count(*) / (sum(count(*)) over (partition by scope, route))::double precision
                    as share
            from route_shapes inner join paths using (walk_id)
            inner join (values ('all'), ('near')) as scopes (scope)
                on scope = 'all' or separation_m <= {setting("near_m")}
            group by 1, 2, 3
        ) as shares where is_shown order by scope, route desc, segment_share""",
    "decision_points": f"""select * from decision_points_by_distance where bin_m in {_BINS}
        order by route desc, bin_m""",
}
_ON_SAMPLE = {
    "dpf": "select * from bin_verdicts where is_main and n_walkers >= $1 order by estimate, bin_m",
    "fits": f"""select fits.* from bin_fits as fits {_SCORED}
        where is_main order by estimate, model, bin_m""",
}
_DPF_COLUMNS = [
    *("bin_m", "n_vector", "n_distance", "n_tied", "dpf", "ci_low", "ci_high", "n_walkers"),
    *("walker_ci_low", "walker_ci_high", "mean_difference"),
    *("difference_ci_low", "difference_ci_high", "estimate"),
]
_WORTH = ("worth_m", "worth_low_m", "worth_high_m", "is_clear")
_OF_WHOLE_PATHS = ("whole_m", "whole_low_m", "whole_high_m")
# A reader who may not write cannot migrate an older study, which lacks these.
_SINCE_FORMAT_3 = {
    "weights": (*_WORTH, "baseline_low_m", "baseline_high_m", *_OF_WHOLE_PATHS),
    "groups": _WORTH,
    "logit_fit": ("n_pieces", "n_in_pieces"),
}
_OF_ESTIMATE = ("estimated", "logit_fit", "weights", "asymmetry_overall", "held_out")
_SINCE_FORMAT_4 = {
    "detour_trend": "detour_trend",
    "there_and_back": "there_and_back",
    "model_fit": "route_model_fit",
    "model_checks": "route_model_checks",
    "robustness": "robustness",
}
_OF_COMPARE = ("groups", "group_differences")
# These speak of no place and no kind of trip. When shared, every other is made from the sample.
STUDY_WIDE = (
    *("settings", "simulations", "counts", "sources", "unusable", "outcomes", "detour_overall"),
    *("asymmetry", "p_values", "dpf_overall", "ranking", "walkers", "walker_scores"),
    *("by_floor", "undrawn", "copies"),
    *_SINCE_FORMAT_4,
    *_OF_ESTIMATE,
    *_OF_COMPARE,
)


def read_tables(db: Connection, least_walkers: int, names: Iterable[str] = QUERIES) -> Tables:
    """The named tables. With `least_walkers` above 1, they are those of a shared report."""
    absent = [] if "estimate" in read_state(db) else [*_OF_ESTIMATE]  # an older study lacks them
    stored, by = db.tables(), compared_by(db)[0]
    absent += [name for name, table in _SINCE_FORMAT_4.items() if table not in stored]
    if not by or states(db).get("compare") != State.DONE:
        absent += _OF_COMPARE
    tables = {
        n: pd.DataFrame() if n in absent else _read_table(db, least_walkers, n) for n in names
    }
    # A user's SQL may name walkers.
    return tables | {"grouped_by": pd.DataFrame({"sql": [by] if least_walkers == 1 else []})}


def _read_table(db: Connection, least_walkers: int, name: str) -> pd.DataFrame:
    sql = QUERIES[name]
    parameters = [least_walkers] if "$1" in sql else []
    if least_walkers == 1 or name in STUDY_WIDE:
        rows = db.frame(sql, *parameters)
        blank = [column for column in _SINCE_FORMAT_3.get(name, ()) if column not in rows]
        if name == "weights" and _read_table(db, least_walkers, "asymmetry_overall").empty:
            blank += _OF_WHOLE_PATHS  # fewer walkers may stand behind those than behind the pieces
        return rows.assign(**dict.fromkeys(blank, np.nan))
    rows = read_sample(db, _ON_SAMPLE.get(name, sql), *parameters)
    if name == "dpf":
        return verdict_intervals(rows)[_DPF_COLUMNS]
    if name != "fits":
        return rows
    # The fits over all distances are among the answers, which stay those of the whole study.
    whole = db.frame(sql, *parameters)
    return pd.concat([rows[whole.columns], whole[whole["bin_m"].isna()]], ignore_index=True)


def counts(tables: Tables) -> dict[str, int]:
    return {name: int(value) for name, value in tables["counts"].iloc[0].items()}


def settings(tables: Tables) -> dict[str, float]:
    return dict(zip(tables["settings"]["name"], tables["settings"]["value"], strict=True))


def main_estimate(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of the paper's estimate, or those of importance sampling if it stands alone."""
    hits = frame[frame["estimate"] == "hits"]
    return hits if len(hits) else frame


def informative(fits: pd.DataFrame, values: dict[str, float]) -> pd.DataFrame:
    """Less the fits in which every path is on the floor, where the best sigma is a tie-break."""
    floor = fits["estimate"].map({name: values[key] for name, key in FLOORS.items()}).astype(float)
    return fits[fits["log_likelihood"] > fits["n_paths"] * np.log(floor) + 1e-4]


def best_estimate(fits: pd.DataFrame) -> pd.DataFrame:
    """Each model's rows by importance sampling if it has any, as the floor biases the paper's."""
    is_sampled = fits["estimate"] == "importance"
    return fits[is_sampled | ~fits["model"].isin(fits["model"][is_sampled])]
