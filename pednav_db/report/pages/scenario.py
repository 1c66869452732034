"""The page of a scenario: which streets gain and lose, and what the change is worth."""

from pathlib import Path

import pandas as pd
import shapely

from pednav_db._util.words import capital, sentences
from pednav_db.export.formats import write_layers
from pednav_db.report import palette
from pednav_db.report.data.backdrop import Backdrop
from pednav_db.report.data.footfall_layers import change_layers, change_rows
from pednav_db.report.data.layers import Shade
from pednav_db.report.data.point_layers import Points
from pednav_db.report.pages.sheets import (
    POSITION,
    Table,
    check_folder,
    sheet_table,
    street_cells,
    write_sheet,
)
from pednav_db.report.text.phrases import amount
from pednav_db.report.text.scenario import Scenario

_LISTED = 10
_OUTCOMES = {
    "gains": "Get a shorter way",
    "loses": "Get a longer way",
    "same": "Keep the same shortest way",
    "connected": "Are newly connected",
    "cut_off": "Are cut off",
}


def _changed(title: str, rows: pd.DataFrame, scenario: Scenario, srid: int) -> Table:
    """Each street by the edge of it that changes most."""
    rows = rows.drop_duplicates(["name", "change"]).head(_LISTED)
    # Rounding can swap two that are nearly equal, and the table would look unsorted.
    rows = rows.sort_values("difference", key=abs, ascending=False, kind="stable")
    kind = rows["change"].map({"added": " (new)", "closed": " (closed)"}).fillna("").astype("str")
    figures = [rows[side].map("{:,.10g}".format) for side in ("before", "after")]
    return sheet_table(
        title,
        f"Street|>Difference|>Before|>After|Warning|{POSITION}",
        street_cells(
            rows.assign(name=rows["name"] + kind),
            srid,
            rows["difference"].map("{:+,.10g}".format),
            *figures,
        ),
        sentences(
            f"Figures are {scenario.unit.noun}, in both directions together.", scenario.unit.note
        ),
        rows["key"],
    )


def _checks(scenario: Scenario) -> list[Table]:
    totals, ends = scenario.totals, {"low": "90% interval from", "high": "To"}
    use = scenario.use.join(scenario.use_interval.rename(columns=ends))
    return [
        sheet_table(
            "Trips",
            "They|>Trips",
            [
                (text, amount(totals[key]))
                for key, text in _OUTCOMES.items()
                if not scenario.within_reach
            ],
            section="checks",
        ),
        sheet_table(
            "Walkers on each new line's busiest stretch, by route model",
            "Line|>" + "|>".join(map(capital, use.columns)),
            [(capital(line), *map(amount, row)) for line, row in use.iterrows()],
            f"Figures are {scenario.unit.noun}. The true uncertainty is wider than the range of "
            "the models, since the demand is uncertain too.",
            section="checks",
        ),
    ]


def _new_places(scenario: Scenario, backdrop: Backdrop) -> list[Shade]:
    shades = []
    for kind, layer in scenario.places.items():
        rows = pd.DataFrame({"geom": shapely.point_on_surface(layer.geometry.to_numpy())}).assign(
            key=[f"New {kind} {number}" for number in range(len(layer))],
            name=capital(kind),
            text=[
                f"A weight of {amount(abs(n))} is {'added' if n >= 0 else 'taken away'}"
                for n in layer["weight"]
            ],
        )
        rows = rows[backdrop.covers(rows["geom"])]
        shades.append(Shade("Places that change", palette.GREEN, 12, rows, outline=palette.INK))
    return shades


def write_scenario(
    backdrop: Backdrop, points: Points, streets: pd.DataFrame, scenario: Scenario, out: Path
) -> Path:
    """`streets` have both directions together."""
    rows, srid = change_rows(streets, scenario.unit), backdrop.srid
    notices = [
        *scenario.notes,
        *(f"{capital(note)}." for note in scenario.changes["note"].dropna()[:15]),
    ]
    if scenario.left_out:
        notices.append(
            f"Rows of the demand with no route, before or after: {len(scenario.left_out):,}."
        )
    page = write_sheet(
        backdrop,
        check_folder(out, "scenario.gpkg"),
        "What would change",
        [
            *change_layers(
                rows, scenario.unit, _new_places(scenario, backdrop), points.on_streets()
            ),
            *points.layers(),
        ],
        answer=sentences(scenario.answer, scenario.unit.note),
        lead=sentences(
            "The map shows which streets would gain walkers, and which would lose them.",
            "These are predictions, and the figures in brackets say how far off they may be.",
            "The demand is fixed: a new link attracts no new trips here."
            * (not scenario.within_reach),
        ),
        notices=notices,
        tables=[
            _changed("The streets that gain most", rows[rows["difference"] > 0], scenario, srid),
            _changed("The streets that lose most", rows[rows["difference"] < 0], scenario, srid),
            *_checks(scenario),
        ],
        checks=[scenario.detail],
    )
    frames = {"flows": scenario.flows, "trips": scenario.trips, "changes": scenario.changes}
    write_layers(
        {name: frame for name, frame in frames.items() if len(frame)}, out / "scenario.gpkg"
    )
    return page
