"""Settings of `pednav route`, `pednav predict` and `pednav footfall`."""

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
    walking_speed_kmh: float = setting(4.8, "km/h", "Turns metres saved into minutes.", low=0.5)
    longest_link_m: float = setting(150.0, "m", "The longest link to suggest.", low=5, high=500)

    @property
    def metres_a_minute(self) -> float:
        return self.walking_speed_kmh * 1000 / 60


@dataclass(frozen=True, kw_only=True)
class FootfallSettings(SettingGroup):
    turn_cost_m: float = setting(50.0, "m", "What a turn of over 45° costs in the turn-cost model.")
    longest_walk_m: float = setting(
        2400.0, "m", "The longest trip between two places.", low=60, high=20_000
    )
    place_snap_m: float = setting(200.0, "m", "Most distance from a place to a street.")
    map_edge_m: float = setting(500.0, "m", "A street this near the edge of the map is marked.")
