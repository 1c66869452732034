"""Learn how pedestrians choose their routes, from a street network and GPS walks."""

from typing import TYPE_CHECKING

from pednav_db.errors import BusyError, DatabaseError, InputError, NotReadyError, PednavError
from pednav_db.lazy import on_first_use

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

__getattr__ = on_first_use(__name__, Study="study", register_model="routing.models")
