"""Pages with one map: footfall, a prediction, a scenario, and walks to check by eye."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pednav_db._util.files import replacing
from pednav_db._util.words import capital
from pednav_db.errors import InputError
from pednav_db.export.formats import write_layers
from pednav_db.report import palette
from pednav_db.report.data import layers
from pednav_db.report.data.scenes import Scene
from pednav_db.report.figures.gallery import as_svg, chart_style
from pednav_db.report.figures.style import SIZE_IN, blank, diagonal, finish, label
from pednav_db.report.pages.map_data import Backdrop, sheet_map
from pednav_db.report.pages.page import is_foreign, render
from pednav_db.report.text.counters import Counted
from pednav_db.report.text.footfall import Footfall, flow_name
from pednav_db.report.text.phrases import number
from pednav_db.report.text.scenario import Scenario
from pednav_db.stats.left_out import log_counts

_LISTED = 15
_SCORES = ("r_squared", "spearman", "error_factor")
_WAYS = {
    "": "This footfall",
    "block_": "This footfall, with whole neighbourhoods left out",
    "no_flow_": "No routes: nearby places and nearby counts",
    "no_flow_block_": "No routes, with whole neighbourhoods left out",
    "single_": "The best single flow",
    "mean_": "The mean count",
}
_OUTCOMES = {
    "gains": "Get a shorter way",
    "loses": "Get a longer way",
    "same": "Keep the same shortest way",
    "connected": "Are newly connected",
    "cut_off": "Are cut off",
}


def check_folder(out: Path, *others: str) -> Path:
    """The page's path. Raises if writing there would replace what no such page wrote."""
    index = out / "index.html"
    strays = [] if index.exists() else [out / name for name in others if (out / name).exists()]
    if strays or is_foreign(index) or (out / "figures" / "written-by-pednav.txt").exists():
        raise InputError(
            f"{next(iter(strays), index)} is a report or a file of your own, and this page would "
            "replace it. Choose another folder with --out."
        )
    return index


def sheet_table(
    title: str, head: str, rows: Sequence[Sequence[str]], note: str = ""
) -> dict[str, Any]:
    groups = [("", False, rows)] if rows else []
    return {
        "section": "sheet",
        "title": title,
        "head": head,
        "groups": groups,
        "is_named": False,
        "note": note,
    }


def sheet_html(
    backdrop: Backdrop, title: str, lead: str, atlas: dict[str, Any], **more: Any
) -> str:
    tables = [table for table in more.pop("tables", ()) if table["groups"]]
    study = {"name": backdrop.place, "map": atlas}
    words = {"title": title + (f": {backdrop.place}" if backdrop.place else ""), "lead": lead}
    return render(
        "sheet.html",
        {"notices": backdrop.notices, "chart": None, "caution": None} | more,
        studies=[study],
        tables=tables,
        **words,
    )


def write_page(index: Path, html: str) -> Path:
    with replacing(index) as draft:
        draft.write_text(html, encoding="utf-8")
    return index


def write_walks(backdrop: Backdrop, scenes: Sequence[Scene], out: Path) -> Path:
    lead = (
        "Check that each matched line follows its fixes, the GPS "
        "points. The path is that line on the "
        "simplified streets. This page shows people's traces: do not share it."
    )
    return write_page(
        check_folder(out),
        sheet_html(backdrop, "Walks to check", lead, sheet_map(backdrop, walks=scenes)),
    )


def _by_street(flows: pd.DataFrame, keys: list[str], sums: list[str]) -> pd.DataFrame:
    """Both directions together."""
    kept = [name for name in ("name", "change", "geom") if name in flows]
    rules = dict.fromkeys(kept, "first") | dict.fromkeys(sums, "sum")
    return pd.DataFrame(flows).groupby(keys).agg(rules).reset_index()


def write_scenario(backdrop: Backdrop, scenario: Scenario, out: Path) -> Path:
    index, totals = check_folder(out, "scenario.gpkg"), scenario.totals
    streets = _by_street(scenario.flows, ["edge_id", "part"], ["before", "after", "difference"])
    top = streets[["before", "after"]].max(axis=None)
    shown = [
        layers.difference_layer(streets),
        *(
            layers.footfall_layer(f"Footfall {side}", streets, side, top)
            for side in ("before", "after")
        ),
    ]
    is_fixed = scenario.within_reach is None
    # Each street by the edge of it that changes most.
    most = streets.iloc[np.argsort(-streets["difference"].abs().to_numpy(), kind="stable")]
    most = most.assign(name=most["name"].fillna("Edge " + most["edge_id"].astype("str")))
    most = most[most["difference"] != 0].drop_duplicates(["name", "change"]).head(_LISTED)
    tables = [
        sheet_table(
            "Trips",
            "They|>Trips",
            [(text, number(totals[key], ",.1f")) for key, text in _OUTCOMES.items()] * is_fixed,
        ),
        sheet_table(
            "Walkers on each new line's busiest stretch, by route model",
            "Line|>" + "|>".join(map(capital, scenario.use.columns)),
            [
                (capital(line), *(number(n, ",.1f") for n in row))
                for line, row in scenario.use.iterrows()
            ],
            "The true uncertainty is wider than this range, since the demand is uncertain too.",
        ),
        sheet_table(
            "The 90% interval of each new line",
            "Line|>From|>To",
            [
                (capital(line), *(number(n, ",.1f") for n in row))
                for line, row in scenario.use_interval.iterrows()
            ],
        ),
        sheet_table(
            "The streets that change most",
            "Street|Change|>Before|>After|>Difference",
            [
                (
                    row.name,
                    row.change,
                    *(number(n, ",.1f") for n in (row.before, row.after)),
                    number(row.difference, "+,.1f"),
                )
                for row in most.fillna({"change": ""}).itertuples()
            ],
        ),
    ]
    notices = [
        *backdrop.notices,
        *(f"{note}." for note in scenario.changes["note"].dropna()[:_LISTED]),
    ]
    if scenario.left_out:
        notices.append(
            f"Rows of the demand with no route, before or after: {len(scenario.left_out):,}."
        )
    lead = str(scenario) + " The demand is fixed: a new link attracts no new trips here." * is_fixed
    html = sheet_html(
        backdrop,
        "What would change",
        lead,
        sheet_map(backdrop, shown),
        tables=tables,
        notices=notices,
    )
    frames = {"flows": scenario.flows, "trips": scenario.trips, "changes": scenario.changes}
    write_layers(
        {name: frame for name, frame in frames.items() if len(frame)}, out / "scenario.gpkg"
    )
    return write_page(index, html)


def _counters_chart(used: pd.DataFrame, *, is_log: bool = False) -> bytes:
    with chart_style():
        axes = blank(figure := Figure(SIZE_IN))
        axes.plot(
            used["left_out"],
            used["count"],
            "o",
            color=palette.BLUE,
            clip_on=False,
            label="A counter",
        )
        diagonal(axes, used[["left_out", "count"]].max(axis=None), "Exact")
        if is_log:
            values = used[["left_out", "count"]].to_numpy()
            limits = values.min() / 1.3, values.max() * 1.3
            axes.lines[-1].set_data(limits, limits)
            axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 3)))
                axis.set_major_formatter("{x:,.10g}")
            axes.minorticks_off()
        else:
            axes.set(xlim=(0, None), ylim=(0, None))
        label(axes, "Predicted without that counter", "Counted")
        finish(figure, axes, "")
        return as_svg(figure)


def write_prediction(
    backdrop: Backdrop, flows: pd.DataFrame, counted: Counted | None, out: Path
) -> Path:
    streets = _by_street(flows, ["edge_id"], ["footfall"])
    layer = layers.footfall_layer(
        "Predicted footfall", streets, "footfall", streets["footfall"].max()
    )
    lead, more = f"The demand, routed by the {flows['model'].iloc[0]} model.", dict[str, Any]()
    if counted:
        lead, rows = f"{lead} {counted}", counted.counters
        cells = [
            (
                row.counter,
                *(number(n, ",.1f") for n in (row.count, row.predicted, row.scaled, row.left_out)),
                number(row.away_m),
            )
            for row in rows.itertuples()
        ]
        head = "Counter|>Counted|>Predicted|>Scaled|>Predicted without it|>From a street (m)"
        more["tables"] = [sheet_table("Counters", head, cells)]
        if counted.scores:
            more["chart"] = _counters_chart(rows.dropna(subset="left_out"))
    return write_page(
        check_folder(out),
        sheet_html(backdrop, "Predicted footfall", lead, sheet_map(backdrop, [layer]), **more),
    )


def write_footfall(backdrop: Backdrop, found: Footfall, out: Path) -> Path:
    index, fit, more = check_folder(out, "footfall.gpkg"), found.fit, dict[str, Any]()
    flows = found.mix.groupby(["one_kind", "other_kind", "radius_m", "model"])["share"].sum()
    cells = [
        (capital(flow_name(one, other, model)), number(radius_m), model, f"{share:.0%}")
        for (one, other, radius_m, model), share in flows.nlargest(_LISTED).items()
        if share >= 0.01 and fit["n_counters"]
    ]
    note = (
        "Similar flows can stand in for each other, so their shares are less sure than their sum."
    )
    tables = [
        sheet_table("The flows that carry the fit", "Trips|>Up to (m)|Routes|>Share", cells, note)
    ]
    if len(used := found.counters.dropna(subset="left_out")):
        shown = used.assign(count=np.exp(log_counts(used["count"].to_numpy())))
        more["chart"] = _counters_chart(shown, is_log=True)
        worst = used.iloc[np.argsort(-np.abs(np.log(shown["count"] / shown["left_out"])))[:10]]
        tables[:0] = [
            sheet_table(
                "How well left-out counters are predicted",
                "By|>R² of log counts|>Rank correlation|>Typical error (factor)",
                [
                    (name, *(number(fit.get(way + score, np.nan), ".2f") for score in _SCORES))
                    for way, name in _WAYS.items()
                ],
                "Neighbouring counters are alike, so trust the second row far from any counter.",
            ),
            sheet_table(
                "The counters that fit worst",
                "Counter|>Counted|>Predicted without it|Longitude, latitude",
                [
                    (
                        row.counter,
                        number(row.count),
                        number(row.left_out),
                        f"{row.lon:.5f}, {row.lat:.5f}",
                    )
                    for row in worst.itertuples()
                ],
                "Look there for a place that is missing, or for a counter on the wrong street.",
            ),
        ]
    atlas = sheet_map(backdrop, layers.street_footfall_layers(found.streets, fit["n_counters"] > 0))
    title = "Footfall" if fit["n_counters"] else "Uncalibrated footfall index"
    lead = "\n".join(
        filter(None, [found.in_unit, found.accuracy, found.extrapolation, found.make_up])
    )
    html = sheet_html(backdrop, title, lead, atlas, tables=tables, caution=fit["note"], **more)
    write_layers({"street_footfall": found.streets}, out / "footfall.gpkg")
    return write_page(index, html)
