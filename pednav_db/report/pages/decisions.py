"""Pages that lead to a decision: suggested links and counters, and saved scenarios side by side."""

from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from pednav_db.export import write_frame
from pednav_db.report import palette
from pednav_db.report.data.layers import Layer, Shade
from pednav_db.report.pages.map_data import Backdrop, sheet_map
from pednav_db.report.pages.sheets import check_folder, sheet_html, sheet_table, write_page
from pednav_db.report.text.suggestions import SavedScenarios, SuggestedCounters, SuggestedLinks

_BEST = 5
_RING_M = 15.0


def _write(
    backdrop: Backdrop,
    title: str,
    found: Any,
    layers: list[Layer],
    out: Path,
    note: str = "",
    **more: Any,
) -> Path:
    tables = [sheet_table("In order", found.HEAD, found.rows, note)]
    html = sheet_html(
        backdrop, title, found.lead, sheet_map(backdrop, layers), tables=tables, **more
    )
    return write_page(check_folder(out), html)


def write_links(backdrop: Backdrop, found: SuggestedLinks, out: Path) -> Path:
    """With a file for each link, as `--add` takes it."""
    links = found.links.assign(name="Link " + found.links["rank"].astype("str"))
    check_folder(out, *(f"link-{rank}.geojson" for rank in links["rank"]))
    tips = links.assign(
        text=[f"{cells[1]} m, and saves {cells[3]} minutes" for cells in found.rows]
    )
    shades = [
        Shade(f"The best {_BEST}", palette.VERMILION, 7, tips[:_BEST]),
        Shade("The others", palette.BLUE, 5, tips[_BEST:]),
    ]
    note = "To try one, give its file to `pednav predict footfall --add`, as link-1.geojson."
    layer = Layer("Suggested links", "Straight lines across gaps in the network.", shades)
    page = _write(backdrop, "Links to consider", found, [layer], out, note, caution=found.caution)
    for stale in out.glob("link-*.geojson"):
        if stale.stem.removeprefix("link-").isdigit():
            stale.unlink()
    for row, rank in enumerate(links["rank"]):
        write_frame(links.iloc[[row]][["name", "geom"]], out / f"link-{rank}.geojson")
    return page


def write_counters(backdrop: Backdrop, found: SuggestedCounters, out: Path) -> Path:
    rings = shapely.get_exterior_ring(shapely.buffer(found.sites.geometry.to_numpy(), _RING_M))
    tips = pd.DataFrame(
        [(cells[1], f"Site {cells[0]}") for cells in found.rows], columns=["name", "text"]
    )
    shade = Shade("A site", palette.VERMILION, 5, tips.assign(geom=rings))
    layer = Layer(
        "Suggested counters", "Count anywhere between the street's two junctions.", [shade]
    )
    return _write(backdrop, "Where to count", found, [layer], out)


def write_scenarios(
    backdrop: Backdrop, found: SavedScenarios, changes: pd.DataFrame, out: Path
) -> Path:
    """`changes` are the new and the closed rows of `scenario_flows`, in one direction."""
    tips = changes.assign(
        name=changes["scenario"], text=changes["is_new"].map({True: "Added", False: "Closed"})
    )
    layers = [
        Layer(
            title,
            "",
            [
                Shade("Added", palette.GREEN, 6, rows[rows["is_new"]]),
                Shade("Closed", palette.INK, 6, rows[~rows["is_new"]]),
            ],
        )
        for title, rows in [("All scenarios", tips), *tips.groupby("scenario")]
    ]
    note = "The range allows for the route model and, with the demand footfall, for its fit."
    return _write(backdrop, "Options side by side", found, layers, out, note)
