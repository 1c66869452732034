"""Settings of `pednav match`."""

from dataclasses import dataclass

from pednav_db.settings.base import SettingGroup, setting


@dataclass(frozen=True, kw_only=True)
class MatchSettings(SettingGroup):
    pause_s: float = setting(300.0, "s", "A longer pause ends a walk.", low=1)
    hole_m: float = setting(200.0, "m", "A longer stretch without fixes splits a walk.", low=1)
    trim_m: float = setting(0.0, "m", "Length removed from both ends of a walk.")
    spur_m: float = setting(30.0, "m", "Spurs and loops that stay this near the path are removed.")
    straight_on_deg: float = setting(
        20.0, "degrees", "A smaller turn continues the initial straight segment.", high=180
    )
