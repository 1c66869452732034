"""Settings that the dbt models read: `pednav build`, or a plain `dbt run`."""

from dataclasses import dataclass

from pednav_db.settings.base import SettingGroup, setting

# The settings that decide which walks are paths, and which pairs are tested.
PATH_RULES = ("min_quality", "min_shortest_m", "max_length_ratio", "straight_m")
PAIR_RULES = ("pair_min_m", "pair_max_m", "pair_passages", "pair_each_way")


@dataclass(frozen=True, kw_only=True)
class PathSettings(SettingGroup):
    min_quality: float = setting(0.3, "share", "A walk matched less well is rejected.", high=1)
    min_shortest_m: float = setting(200.0, "m", "Least shortest distance of a path.", low=1)
    max_length_ratio: float = setting(1.8, "ratio", "Most length over shortest distance.", low=1)
    shortest_within_m: float = setting(
        10.0, "m", "A path no more than this longer than the shortest route counts as shortest."
    )
    shortest_share: float = setting(0.01, "share", "Or this share longer, if that is more.", high=1)
    straight_m: float = setting(30.0, "m", "Douglas-Peucker tolerance for straightness and turns.")
    bin_m: int = setting(50, "m", "Width of the bins of separation and of length.", low=1)
    pair_min_m: float = setting(200.0, "m", "Least separation of a pair tested for asymmetry.")
    pair_max_m: float = setting(250.0, "m", "Most separation of such a pair.", low=1)
    pair_passages: int = setting(50, "passages", "Least passages of such a pair.", low=2)
    pair_each_way: int = setting(20, "passages", "Least passages in each direction.", low=1)
    walker_paths: int = setting(50, "paths", "Least paths of a walker given a z-score.", low=1)
    near_m: float = setting(300.0, "m", "Most separation of a near path, for first segments.")
    router_ends_m: float = setting(50.0, "m", "Most distance from a path's ends to a router's.")
    gap_within_m: float = setting(
        50.0, "m", "Gaps in walks whose ends are this near are one missing link.", low=1
    )
    gap_walks: int = setting(2, "walks", "Least walks of a missing link.", low=1)
    speed_bin_mps: float = setting(0.1, "m/s", "Width of the bins of walking speed.", low=0.001)


@dataclass(frozen=True, kw_only=True)
class FitSettings(SettingGroup):
    probability_floor: float = setting(
        0.001, "probability", "The paper's floor c under hits / draws.", low=1e-30, high=1
    )
    importance_floor: float = setting(
        1e-12, "probability", "The floor under an importance-sampled estimate.", low=1e-30, high=1
    )
