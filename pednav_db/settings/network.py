"""Settings of `pednav load network`."""

from dataclasses import dataclass

from pednav_db.settings.base import SettingGroup, setting


@dataclass(frozen=True, kw_only=True)
class NetworkSettings(SettingGroup):
    merge_within_m: float = setting(
        30.0, "m", "Diameter of a cluster of intersections; 0 merges none.", high=200
    )
    sidewalk_within_m: float = setting(
        35.0, "m", "A sidewalk or crossing this near a road is that road; 0 folds none.", high=100
    )
    footway_within_m: float = setting(
        18.0, "m", "Any other path that stays this near a road counts as its sidewalk.", high=100
    )
    carriageway_within_m: float = setting(
        35.0, "m", "Opposite one-way roads of one name this near are one road.", high=50
    )
    snap_m: float = setting(
        0.5, "m", "A loose end in a layer of lines joins a line this near.", high=20
    )
