"""The pages of walkers on every street: by `pednav footfall`, and by `pednav predict`."""

from pathlib import Path

import numpy as np
import pandas as pd

from pednav_db._util.words import capital, count, sentences
from pednav_db.export.formats import write_layers
from pednav_db.report.data.backdrop import Backdrop
from pednav_db.report.data.footfall_layers import footfall_layer, footfall_rows
from pednav_db.report.data.point_layers import WORST, Points
from pednav_db.report.figures.counters import counters_chart
from pednav_db.report.pages.sheets import (
    POSITION,
    Table,
    check_folder,
    sheet_table,
    street_cells,
    write_sheet,
)
from pednav_db.report.text.counters import Counted
from pednav_db.report.text.footfall import Footfall, flow_name
from pednav_db.report.text.phrases import Unit, amount, as_counted, number, unit_words

_LISTED = 10
_SCORES = ("r_squared", "spearman", "error_factor")
_WAYS = {
    "": "This footfall",
    "block_": "This footfall, with whole neighbourhoods left out",
    "no_flow_": "No routes: nearby places and nearby counts",
    "no_flow_block_": "No routes, with whole neighbourhoods left out",
    "single_": "The best single flow",
    "mean_": "The mean count",
}


def _busiest(rows: pd.DataFrame, unit: Unit, srid: int) -> list[Table]:
    """Each street by its busiest edge. The busiest of all are often extrapolated."""

    def table(title: str, own: pd.DataFrame) -> Table:
        own = own.drop_duplicates("name").head(_LISTED)
        figures = {capital(unit.noun): own["footfall"].map(amount)}
        figures |= {"90% interval": own["interval"]} if own["footfall_low"].notna().any() else {}
        head = f"Street|>{'|>'.join(name.replace('|', '/') for name in figures)}|Warning|{POSITION}"
        return sheet_table(
            title, head, street_cells(own, srid, *figures.values()), unit.note, own["key"]
        )

    rows = rows.sort_values("footfall", ascending=False, kind="stable")
    tables = [table("The busiest streets", rows)]
    if rows.drop_duplicates("name")["is_extrapolated"].head(_LISTED).mean() >= 0.5:
        sure = rows[~rows["is_extrapolated"]]
        tables.append(table("The busiest streets that are not extrapolated", sure))
    return tables


def _counters(title: str, rows: pd.DataFrame, head: str, figures: pd.Series, note: str) -> Table:
    """Each counter with its count, one more figure, and its position."""
    cells = rows["counter"], rows["count"].map(as_counted), figures, rows["position"]
    keys = rows["key"].where(rows["is_drawn"], "")
    return sheet_table(
        title, f"Counter|>Counted|>{head}|{POSITION}", zip(*cells, strict=True), note, keys
    )


def _left_out_table(points: Points) -> Table:
    return _counters(
        "Counters that were left out",
        points.left_out,
        "From the nearest street (m)",
        points.left_out["away_m"].map(number),
        f"Counts are in {unit_words(points.unit).noun}. To use such a counter, move it onto its "
        "street, add the path that it stands on, or raise the setting feature_snap_m.",
    )


def _left_out_notice(points: Points) -> list[str]:
    n_far = len(points.left_out)
    said = f"Left out as too far from any street: {count(n_far, 'counter')}, listed below."
    return [said] * bool(n_far)


def _worst(points: Points) -> Table:
    rows = points.used.dropna(subset="miss").head(WORST)
    return _counters(
        "The counters that fit worst",
        rows,
        "Predicted without it",
        rows["left_out"].map(amount),
        f"Both are in {unit_words(points.unit).noun}, and the worst by their ratio comes first. "
        "Look there for a place that is missing, or for a counter on the wrong street.",
    )


def _checks(found: Footfall) -> list[Table]:
    fit = found.fit
    flows = found.mix.groupby(["one_kind", "other_kind", "radius_m", "model"])["share"].sum()
    return [
        sheet_table(
            "How well a count is predicted without its counter",
            "By|>R² of log counts|>Rank correlation|>Typical error (factor)",
            (
                (name, *(number(fit.get(way + score, np.nan), ".2f") for score in _SCORES))
                for way, name in _WAYS.items()
                if found.counters["left_out"].notna().any()
            ),
            "Neighbouring counters are alike, so trust the second row far from any counter.",
            section="checks",
        ),
        sheet_table(
            "The flows that carry the fit",
            "Trips|>Up to (m)|Routes|>Share",
            (
                (capital(flow_name(one, other, model)), number(radius_m), model, f"{share:.0%}")
                for (one, other, radius_m, model), share in flows.nlargest(15).items()
                if share >= 0.01 and fit["n_counters"]
            ),
            "Similar flows can stand in for each other, so their shares are less "
            "sure than their sum.",
            section="checks",
        ),
    ]


def write_footfall(backdrop: Backdrop, points: Points, found: Footfall, out: Path) -> Path:
    is_counted, srid = bool(found.fit["n_counters"]), backdrop.srid
    # Without counters the whole map is uncalibrated, and says so.
    streets = found.streets.assign(is_extrapolated=found.streets["is_extrapolated"] & is_counted)
    rows = footfall_rows(streets, found.unit)
    page = write_sheet(
        backdrop,
        check_folder(out, "footfall.gpkg"),
        "Footfall" if is_counted else "Uncalibrated footfall index",
        [
            footfall_layer("Footfall", rows, found.unit, *points.on_streets()),
            *points.layers(is_aside=False),
        ],
        answer=sentences(
            "The map shows how many people walk on each street." * is_counted, found.answer
        ),
        lead=sentences(found.trust, found.extrapolation),
        caution=found.fit["note"],
        notices=_left_out_notice(points),
        tables=[
            *_busiest(rows, found.unit, srid),
            _worst(points),
            _left_out_table(points),
            *_checks(found),
        ],
        checks=[found.accuracy, found.make_up],
        chart=counters_chart(points.used, found.unit.noun, is_log=True),
    )
    write_layers({"street_footfall": found.streets}, out / "footfall.gpkg")
    return page


def write_prediction(
    backdrop: Backdrop,
    points: Points,
    streets: pd.DataFrame,
    unit: Unit,
    model: str,
    counted: Counted | None,
    out: Path,
) -> Path:
    """`streets` have both directions together."""
    rows, srid = footfall_rows(streets, unit), backdrop.srid
    busiest = rows.nlargest(1, "footfall")
    layer = footfall_layer("Predicted footfall", rows, unit, *points.on_streets())
    is_scored = counted is not None and bool(counted.scores)
    return write_sheet(
        backdrop,
        check_folder(out),
        "Predicted footfall",
        [layer, *points.layers()],
        answer=sentences(
            "The map shows how many of the trips pass along each street, in both "
            "directions together.",
            *(f"The busiest, {row.name}, has {row.text}." for row in busiest.itertuples()),
            unit.note,
        ),
        lead=sentences(
            f"They are routed by the {model} model.",
            str(counted or ""),
            "A counter's prediction is scaled to fit the other counters." * is_scored,
        ),
        notices=_left_out_notice(points),
        tables=[*_busiest(rows, unit, srid), _worst(points), _left_out_table(points)],
        chart=counters_chart(points.used, unit_words(points.unit).noun, is_log=False)
        if is_scored
        else None,
    )
