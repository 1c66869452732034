"""Route models, and the two engines that draw routes from them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pednav_db.routing.models import RouteModel, get_model, register_model

if TYPE_CHECKING:
    from pednav_db.routing.lines import RouteLines
    from pednav_db.routing.native.engine import NativeEngine
    from pednav_db.routing.pgrouting.engine import PgRoutingEngine

__all__ = [
    "NativeEngine",
    "PgRoutingEngine",
    "RouteLines",
    "RouteModel",
    "get_model",
    "register_model",
]

# Imported on first use, so that naming a model does not load Numba.
_MODULES = {
    "NativeEngine": "native.engine",
    "PgRoutingEngine": "pgrouting.engine",
    "RouteLines": "lines",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
