"""What every group of settings shares: a unit, a meaning and a valid range for each field."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from pednav_db.errors import InputError

Value = TypeVar("Value", int, float)


def setting(
    default: Value, unit: str, meaning: str, *, low: float = 0, high: float = math.inf
) -> Value:
    """Declare a numeric setting; `low` and `high` are both allowed."""
    return field(
        default=default, metadata={"unit": unit, "meaning": meaning, "low": low, "high": high}
    )


@dataclass(frozen=True, kw_only=True)
class SettingGroup:
    """The thresholds of one step. Names are unique across groups."""

    @classmethod
    def names(cls, but: str = "") -> tuple[str, ...]:
        return tuple(item.name for item in fields(cls) if item.name != but)

    def __post_init__(self) -> None:
        for item in fields(self):
            value: Any = getattr(self, item.name)
            low, high = item.metadata["low"], item.metadata["high"]
            kind: type[Any] = type(item.default)
            try:
                number = kind(value)
                valid = number == float(value) and math.isfinite(number) and low <= number <= high
            except (TypeError, ValueError, OverflowError):
                valid = False
            if not valid:
                noun = "a whole number" if kind is int else "a number"
                span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
                raise InputError(f"{item.name} must be {noun} {span}, not {value!r}.")
            object.__setattr__(self, item.name, number)
