"""The report: `gather` reads a study, `figure` draws one chart, `write_report` writes the page."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pednav_db.report.figures import FIGURES, figure
    from pednav_db.report.findings import Findings, gather
    from pednav_db.report.writing import write_report

__all__ = ["FIGURES", "Findings", "figure", "gather", "write_report"]

_MODULES = {
    "FIGURES": "figures",
    "figure": "figures",
    "Findings": "findings",
    "gather": "findings",
    "write_report": "writing",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that printing `summary` does not wait for Matplotlib and Numba.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
