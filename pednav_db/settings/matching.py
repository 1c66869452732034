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

    max_accuracy_m: float = setting(200.0, "m", "A fix that states a worse accuracy is dropped.")
    outlier_m: float = setting(
        75.0, "m", "A fix that jumps this far beyond a runner's reach, and back, is dropped."
    )
    stop_m: float = setting(
        12.0, "m", "Least radius within which lingering is standing still; noise widens it.", low=1
    )
    ride_speed_ms: float = setting(3.5, "m/s", "Sustained faster travel is a ride.", low=0.5)
    ride_s: float = setting(60.0, "s", "How long a speed must last to count as sustained.", low=1)
    walk_speed_ms: float = setting(
        2.2, "m/s", "A stretch that is faster for a tenth of its time is no walk.", low=0.5
    )
    keep_runs: int = setting(0, "", "1 admits runs, and with them some slow rides.", high=1)
    thin_s: float = setting(6.0, "s", "Fixes within this time are averaged into one.", low=0.1)
    off_network_m: float = setting(
        35.0, "m", "Fixes this far from the route, beyond their noise, are off it.", low=1, high=500
    )
    line_share: float = setting(
        0.9, "share", "Least part of an untimed line that one route must follow.", low=0.51, high=1
    )
    island_m: float = setting(
        1000.0, "m", "A shorter unconnected group of streets is used only where no other is near."
    )

    default_noise_m: float = setting(
        8.0, "m", "Position error assumed where the fixes cannot tell it.", low=1, high=100
    )
    min_noise_m: float = setting(
        4.0, "m", "Least error assumed between a fix and the mapped street.", low=0.5, high=100
    )
    map_error_m: float = setting(
        10.0, "m", "Distance from a walker to the mapped line that is no sign of a wrong match."
    )
    side_m: float = setting(
        40.0, "m", "Farthest that a walker may keep beside the line of a wide road.", high=50
    )
    drift_s: float = setting(30.0, "s", "Time over which GPS error stays alike.", low=0.1)
    detour_scale_m: float = setting(
        8.0, "m", "Detour between two fixes that makes a route e times less likely.", low=0.1
    )
    junction_cost: float = setting(0.1, "nats", "Cost of passing a junction.", high=20)
    turn_cost: float = setting(0.7, "nats", "Cost of a right-angle turn at a junction.", high=20)
    turn_back_cost: float = setting(8.0, "nats", "Cost of turning back.", high=100)
    crossing_cost: float = setting(
        3.0, "nats", "Cost of crossing half of a street where the map has no crossing.", high=100
    )
    beam: float = setting(
        10.0, "nats", "Routes this much less likely than the best are dropped.", low=1, high=100
    )
