"""The table `robustness`: detour, steering and a turn's cost again, under stricter rules."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pednav_db.analysis.moments import ModelFitter
from pednav_db.choice.moments import ModelFit, Moments
from pednav_db.models.route_model import STEERING, TURN
from pednav_db.stats import groups
from pednav_db.warehouse.connection import Connection

_WALKS = """
    select matches.walk_id, matches.admitted_by, matches.is_between_rides,
        coalesce(matches.quality, parts.quality) as quality,
        matches.started_at is not null and matches.is_between_rides is null as is_older,
        paths.walker_id, paths.length_m / paths.shortest_m as ratio
    from matches left join paths on matches.walk_id = paths.walk_id
    left join (select walk_id, min(quality) as quality from line_parts group by walk_id) as parts
        on matches.walk_id = parts.walk_id"""
_OLDER = "An earlier release matched these walks, and did not record what admitted them."
_COLUMNS = ["estimate", "ci_low", "ci_high", "n_paths", "n_walkers", "note"]


def under_stricter_rules(
    db: Connection,
    walk_id: pd.Series,
    main: tuple[ModelFit, Moments | None],
    fitter: ModelFitter,
) -> pd.DataFrame:
    """`walk_id` has the walk of each path that the main fit was given."""
    walks, rules = db.scan(_WALKS).set_index("walk_id").sort_index(), fitter.rules
    quality, ratio = (1 + rules.min_quality) / 2, (1 + rules.max_length_ratio) / 2
    every, is_labelled = pd.Series(True, walks.index), walks["admitted_by"].isin(["label"])
    is_known = ~walks["is_older"]
    is_slow_ride = walks["is_between_rides"].isin([True]) & ~is_labelled
    variants = {
        "main": ("The study's own rules", every),
        "stricter_quality": (f"Match quality of at least {quality:g}", walks["quality"] >= quality),
        "tighter_detours": (f"At most {ratio:g} times the shortest route", every),
        "labelled_walks": ("Only walks that a label names as walking", is_labelled),
        "not_between_rides": ("No unlabelled stretch between two rides", ~is_slow_ride & is_known),
    }

    def rows(variant: str, is_in: pd.Series) -> Iterator[dict[str, Any]]:
        most_ratio = ratio if variant == "tighter_detours" else rules.max_length_ratio
        yield {"measure": "detour"} | _detour(walks[is_in & (walks["ratio"] <= most_ratio + 1e-9)])
        fit, moments = main
        is_used = is_in[walk_id].to_numpy(bool)
        if moments and not (is_used.all() and most_ratio == rules.max_length_ratio):
            fit = moments.fit(most_ratio, is_used, fitter.least)
        for name in (STEERING, TURN):
            yield {"measure": name} | fit.rows.set_index("parameter").loc[name, _COLUMNS].to_dict()

    found = pd.DataFrame(
        {"variant": variant, "rule": rule} | row
        for variant, (rule, is_in) in variants.items()
        for row in rows(variant, is_in)
    )
    if not is_known.all():
        found.loc[found["variant"].isin(list(variants)[-2:]), "note"] = _OLDER
    return found.assign(seq=range(len(found)))


def _detour(paths: pd.DataFrame) -> dict[str, Any]:
    sizes = {"n_paths": len(paths), "n_walkers": paths["walker_id"].nunique()}
    if paths.empty:
        return sizes | {"note": "No path meets this rule."}
    mean = groups.mean(paths["ratio"].to_numpy(float) - 1, pd.factorize(paths["walker_id"])[0])
    low, high = mean.value - mean.margin, mean.value + mean.margin
    return sizes | {"estimate": mean.value, "ci_low": low, "ci_high": high}
