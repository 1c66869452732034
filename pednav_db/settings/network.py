"""Settings of `pednav load network`."""

from dataclasses import dataclass

from pednav_db.settings.base import SettingGroup, setting


@dataclass(frozen=True, kw_only=True)
class NetworkSettings(SettingGroup):
    merge_within_m: float = setting(
        30.0, "m", "Diameter of a cluster of intersections; 0 merges none.", high=200
    )
