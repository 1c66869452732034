"""Learn how pedestrians choose their routes, from a street network and GPS walks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pednav_db.errors import BusyError, DatabaseError, InputError, NotReadyError, PednavError

if TYPE_CHECKING:
    from pednav_db.routing.models import register_model
    from pednav_db.study import Study

__all__ = [
    "BusyError",
    "DatabaseError",
    "InputError",
    "NotReadyError",
    "PednavError",
    "Study",
    "register_model",
]

# Imported on first use, so that `pednav --help` does not wait for NumPy.
_LAZY = {"Study": "pednav_db.study", "register_model": "pednav_db.routing.models"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
