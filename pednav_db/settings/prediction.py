"""Settings of `pednav route` and `pednav predict`."""

from dataclasses import dataclass

from pednav_db.settings.base import SettingGroup, setting

# The fits of Bongiorno et al. (2021), for a study that has none of its own.
BOSTON_SIGMA = {"vector": 0.44, "distance": 1.06}


@dataclass(frozen=True, kw_only=True)
class PredictionSettings(SettingGroup):
    trip_snap_m: float = setting(100.0, "m", "Most distance from an end of a trip to a street.")
    feature_snap_m: float = setting(
        25.0, "m", "Most distance from a counter, a closure or a new line's end to a street.", low=1
    )
    demand_draws: int = setting(
        200_000, "draws", "Draws shared among the pairs of a demand, by their trips.", low=1
    )
    held_out_draws: int = setting(
        20_000, "draws", "The same for the held-out check of footfall, per model.", low=1
    )
