"""A study's counters and places, as dots on a map."""

from itertools import cycle
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from pednav_db._util.words import capital, sentences
from pednav_db.footfall.counters import site_of
from pednav_db.report import palette
from pednav_db.report.data.backdrop import Backdrop
from pednav_db.report.data.layers import Layer, Shade
from pednav_db.report.text.phrases import amount, as_counted, unit_words
from pednav_db.report.text.positions import Position
from pednav_db.stats.left_out import log_counts
from pednav_db.store.freshness import is_fresh
from pednav_db.warehouse.connection import Connection

WORST = 10
_OFF = 1.5  # a count this many times its prediction, or the reverse, gets a colour
_FEW_PLACES = 50  # so few of a kind, such as stations, help a reader to find their way
_MOST_DOTS = 3000  # of a kind; more are merged
_CELL_M = 10.0


class Points(NamedTuple):
    counters: pd.DataFrame  # those that fit worst first
    places: pd.DataFrame
    unit: str

    @property
    def used(self) -> pd.DataFrame:
        return self.counters[self.counters["is_used"]]

    @property
    def left_out(self) -> pd.DataFrame:
        return self.counters[~self.counters["is_used"]]

    def _unused(self) -> Shade:
        rows = self.left_out[self.left_out["is_drawn"]]
        return Shade("Counter left out", palette.HIGHLIGHT, 7, rows, outline=palette.INK)

    def on_streets(self) -> list[Shade]:
        """What a layer of streets has room for."""
        return [
            *(shade for shade in place_shades(self.places) if len(shade.rows) <= _FEW_PLACES),
            Shade("Counter", palette.WHITE, 5, self.used, outline=palette.INK),
            self._unused(),
        ]

    def layers(self, *, is_aside: bool = True) -> list[Layer]:
        used, miss = self.used, self.used["miss"]
        classes = [
            ("Counter", palette.WHITE, 7, miss.isna()),
            ("Close to its prediction", palette.WHITE, 7, miss.abs() <= np.log(_OFF)),
            (f"Count over {_OFF} times the prediction", palette.VERMILION, 11, miss > np.log(_OFF)),
            (f"Prediction over {_OFF} times the count", palette.BLUE, 11, miss < -np.log(_OFF)),
        ]
        worst = used[miss.notna()].head(WORST)
        counters = Layer(
            "Counters",
            "Each count is set against a prediction that was made without that counter. Those "
            "that fit worst are named." * bool(len(worst)),
            [
                Shade(label, colour, size, used[is_so], outline=palette.INK)
                for label, colour, size, is_so in classes
            ]
            + [self._unused()],
            labels=list(zip(worst["counter"], worst["geom"], strict=True)),
            is_aside=is_aside,
        )
        places = Layer(
            "Places",
            "Where the trips of footfall start and end.",
            place_shades(self.places),
            is_aside=is_aside,
        )
        return [counters] * bool(len(self.counters)) + [places] * bool(len(self.places))


def _placed(rows: pd.DataFrame, backdrop: Backdrop) -> pd.DataFrame:
    points = gpd.GeoSeries.from_xy(rows["lon"], rows["lat"], crs=4326).to_crs(backdrop.srid)
    return rows.assign(
        geom=points.to_numpy(), x=points.x, y=points.y, is_drawn=backdrop.covers(points)
    )


def read_points(
    db: Connection, counters: pd.DataFrame, unit: str, backdrop: Backdrop, *, is_latest: bool
) -> Points:
    """The counters' predictions are those of the latest `predict`, or else those of `footfall`."""
    keys, tables = ["counter", "count", "lon", "lat"], db.tables()
    rows = counters.reindex(columns=[*keys, "edge_id", "node_id", "away_m", "left_out"])
    if not is_latest:
        rows["left_out"] = np.nan
        if len(rows) and "footfall_counters" in tables and is_fresh(db, "footfall"):
            fit = db.frame("select * from footfall_counters").drop_duplicates(keys)
            rows["left_out"] = rows[keys].merge(fit, "left")["left_out"].to_numpy()
    places = pd.DataFrame(columns=["kind", "weight", "lon", "lat"])
    if "places" in tables:
        places = db.frame("select * from places order by kind, lon, lat, weight")
    places = _placed(places, backdrop)
    return Points(_counter_rows(_placed(rows, backdrop), unit), places[places["is_drawn"]], unit)


def _counter_rows(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    def text(row: Any) -> str:
        return sentences(
            f"Counted: {as_counted(row.count)} {unit_words(unit).noun}.",
            f"Predicted without it: {amount(row.left_out)}." * pd.notna(row.left_out),
        )

    is_used, miss = site_of(rows).notna(), pd.Series(np.nan, rows.index)
    if len(both := rows[["count", "left_out"]].dropna()):
        # A count of 0 is as in the fit, and so is a street that no trip passes.
        logs = log_counts(both["count"].to_numpy(float))
        predicted = both["left_out"].where(both["left_out"] > 0, np.exp(logs.min()) / 2)
        miss[both.index] = logs - np.log(predicted.to_numpy(float))
    names = "Counter " + rows["counter"].astype("str")
    again = names.groupby(names).cumcount()
    rows = rows.assign(
        key=names + (" #" + again.astype("str")).where(again > 0, ""),
        name=names,
        text=[text(row) for row in rows.itertuples()],
        warning=np.where(is_used, "", "Left out: it is too far from any street."),
        position=pd.Series(map(Position.of, rows["lon"], rows["lat"]), rows.index, object),
        is_used=is_used,
        miss=miss,
    )
    return rows.sort_values("miss", key=abs, ascending=False, kind="stable")


def place_shades(places: pd.DataFrame) -> list[Shade]:
    """The rarest kind comes last, and so lies on top."""
    kinds = places.groupby("kind").size().sort_values(kind="stable").index
    colours = cycle(palette.PLACES)
    shades = []
    for kind, colour in zip(kinds, colours, strict=False):
        rows = own = places[places["kind"] == kind]
        cell_m = _CELL_M
        while len(rows) > _MOST_DOTS:
            cells = own.groupby([own["x"] // cell_m, own["y"] // cell_m])
            rows, cell_m = cells.agg({"weight": "sum", "geom": "first"}), 2 * cell_m
        around = "" if rows is own else f", for all in a square of {cell_m / 2:,.0f} m"
        rows = rows.assign(
            key=[f"Place {kind} {number}" for number in range(len(rows))],
            name=capital(kind),
            text=[f"A weight of {amount(weight)}{around}" for weight in rows["weight"]],
        )
        size, outline = (8, palette.WHITE) if len(own) <= _FEW_PLACES else (3.5, "")
        shades.append(Shade(capital(kind), colour, size, rows, outline=outline))
    return shades[::-1]
