"""The report: `gather` reads a study, `figure` draws one chart, `write_report` writes the page."""

from typing import TYPE_CHECKING

from pednav_db._util.lazy import every_name, on_first_use

if TYPE_CHECKING:
    from pednav_db.report.data.findings import Findings
    from pednav_db.report.figures import FIGURES, figure
    from pednav_db.report.pages.writing import write_report

# `gather` also computes, so it lives in steps/report. The table of aliases leads there.
__all__ = ["FIGURES", "Findings", "figure", "gather", "write_report"]

__getattr__ = on_first_use(
    __name__,
    FIGURES="figures",
    figure="figures",
    Findings="data.findings",
    write_report="pages.writing",
)
__dir__ = every_name(__name__)
