"""Every threshold once, typed, with its unit and default: one module a step."""

from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches

from pednav_db.errors import InputError
from pednav_db.settings.base import SettingGroup
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.settings.matching import MatchSettings
from pednav_db.settings.network import NetworkSettings
from pednav_db.settings.paths import FitSettings, PathSettings
from pednav_db.settings.prediction import FootfallSettings, PredictionSettings
from pednav_db.settings.simulation import AsymmetrySettings, SimulationSettings

GROUPS: Mapping[str, type[SettingGroup]] = {
    "network": NetworkSettings,
    "match": MatchSettings,
    "paths": PathSettings,
    "simulate": SimulationSettings,
    "asymmetry": AsymmetrySettings,
    "estimate": EstimateSettings,
    "fits": FitSettings,
    "predict": PredictionSettings,
    "footfall": FootfallSettings,
}


def checked(changes: Mapping[str, object]) -> dict[str, float]:
    """The given settings as numbers, without those that are None. Raises on a bad name or value."""
    group_of = {item.name: group for group in GROUPS.values() for item in fields(group)}
    numbers = {}
    for name, value in changes.items():
        if name not in group_of:
            hint = "".join(
                f" Did you mean {near}?" for near in get_close_matches(name, group_of, 1)
            )
            raise InputError(f"There is no setting {name!r}.{hint} `pednav settings` lists them.")
        if value is not None:
            numbers[name] = getattr(group_of[name](**{name: value}), name)
    return numbers
