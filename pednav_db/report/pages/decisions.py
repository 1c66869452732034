"""Pages that lead to a decision: suggested links and counters, and saved scenarios side by side."""

from pathlib import Path

import pandas as pd
import shapely

from pednav_db._util.words import capital
from pednav_db.export import write_frame
from pednav_db.report import palette
from pednav_db.report.data.backdrop import Backdrop
from pednav_db.report.data.layers import Layer, Shade
from pednav_db.report.data.point_layers import Points
from pednav_db.report.pages.sheets import check_folder, sheet_table, write_sheet
from pednav_db.report.text.phrases import number, period_of
from pednav_db.report.text.positions import middles
from pednav_db.report.text.suggestions import SavedScenarios, SuggestedCounters, SuggestedLinks

_BEST = 5


def _ranks(rows: pd.DataFrame) -> list[tuple[str, object]]:
    return list(zip(rows["rank"].astype("str"), rows["geom"], strict=True))


def write_links(backdrop: Backdrop, points: Points, found: SuggestedLinks, out: Path) -> Path:
    """With a file for each link, as `--add` takes it."""
    links, cells = found.links.assign(name="Link " + found.links["rank"].astype("str")), found.rows
    index = check_folder(out, *(f"link-{rank}.geojson" for rank in links["rank"]))
    rows = links.assign(
        key=links["name"],
        text=[
            f"{length} m long. It saves {minutes} minutes{period_of(found.unit)}"
            + f" (90% interval {interval})" * (interval != number(None))
            for _, length, _, minutes, interval, *_ in cells
        ],
        warning=[f"{capital(note)}." if note else "" for *_, note in cells],
    )
    shades = [
        Shade("The others", palette.BLUE, 4, rows[_BEST:], outline=palette.WHITE),
        Shade(f"The best {_BEST}", palette.VERMILION, 6, rows[:_BEST], outline=palette.WHITE),
    ]
    layer = Layer(
        "Suggested links",
        "Straight lines across gaps in the network, numbered from the one that saves most minutes.",
        [*points.on_streets(), *shades],
        labels=_ranks(rows),
        focus=rows["geom"].to_numpy(),
    )
    note = "To try one, give its file, such as link-1.geojson, to `pednav predict footfall --add`."
    page = write_sheet(
        backdrop,
        index,
        "Links to consider",
        [layer, *points.layers()],
        answer=found.lead,
        caution=found.caution,
        tables=[sheet_table("In order", found.HEAD, cells, note, rows["key"])],
    )
    for stale in out.glob("link-*.geojson"):
        if stale.stem.removeprefix("link-").isdigit():
            stale.unlink()
    for row, rank in enumerate(links["rank"]):
        write_frame(links.iloc[[row]][["name", "geom"]], out / f"link-{rank}.geojson")
    return page


def write_counters(backdrop: Backdrop, points: Points, found: SuggestedCounters, out: Path) -> Path:
    cells = found.rows
    rows = pd.DataFrame(found.sites).assign(
        key="Site " + found.sites["rank"].astype("str"),
        name=[street for _, street, *_ in cells],
        text=[f"Site {rank}. Variance left with it: {left}" for rank, _, _, left in cells],
        geom=middles(found.sites.geometry),
    )
    layer = Layer(
        "Suggested counters",
        "Count anywhere between the street's two junctions. The most useful site is number 1.",
        [*points.on_streets(), Shade("Suggested", palette.BLUE, 13, rows, outline=palette.WHITE)],
        labels=_ranks(rows),
    )
    return write_sheet(
        backdrop,
        check_folder(out),
        "Where to count",
        [layer, *points.layers()],
        answer=found.lead,
        tables=[sheet_table("In order", found.HEAD, cells, "", rows["key"])],
    )


def write_scenarios(
    backdrop: Backdrop, points: Points, found: SavedScenarios, changes: pd.DataFrame, out: Path
) -> Path:
    """`changes` are the new and the closed rows of `scenario_flows`, in one direction."""
    cells = found.rows
    saved = {
        name: f"Minutes saved{period_of(str(unit))}: {minutes} ({span})"
        for (_, name, _, _, minutes, span, *_), unit in zip(cells, found.table["unit"], strict=True)
    }
    stale = found.table["scenario"][found.table["is_stale"]]
    rows = changes.assign(
        key="Scenario " + changes["scenario"],
        name=changes["scenario"],
        text=changes["scenario"].map(saved),
        warning=changes["scenario"].isin(stale).map({True: "Out of date.", False: ""}),
    )
    # A scenario is one feature, however many streets it changes.
    keys = ["key", "name", "text", "warning"]
    whole = rows.groupby(keys, as_index=False)["geom"].agg(list)
    whole = whole.assign(geom=[shapely.multilinestrings(lines) for lines in whole["geom"]])

    def layer(title: str, names: list[str]) -> Layer:
        own, named = rows[rows["name"].isin(names)], whole[whole["name"].isin(names)]
        shades = [
            Shade("", palette.WHITE, 9, named),
            Shade("New", palette.GREEN, 6, own[own["is_new"]][["geom"]]),
            Shade("Closed", palette.INK, 6, own[~own["is_new"]][["geom"]]),
        ]
        labels = list(zip(named["name"], named["geom"], strict=True))
        note = "The streets that each scenario builds or closes."
        return Layer(
            title,
            note,
            [*points.on_streets(), *shades],
            labels=labels,
            focus=own["geom"].to_numpy(),
        )

    names = [name for name in saved if name in set(rows["name"])]
    note = "The range allows for the route model and, with the demand footfall, for its fit."
    places = [f"Scenario {name}" * (name in names) for name in saved]
    return write_sheet(
        backdrop,
        check_folder(out),
        "Options side by side",
        [
            layer("All scenarios", names),
            *(layer(name, [name])._replace(is_aside=True) for name in names),
        ],
        answer=found.lead,
        tables=[sheet_table("In order", found.HEAD, cells, note, places)],
    )
