"""Reading the layers of a scenario, and making its change to the network."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.files import refuse_urls
from pednav_db._util.words import count
from pednav_db.analysis.fitted_demand import FOOTFALL
from pednav_db.analysis.places import weighted_places
from pednav_db.errors import InputError
from pednav_db.network.model import Network
from pednav_db.scenarios.changes import DEAD_END, Change, with_lines
from pednav_db.scenarios.closures import closed_edges
from pednav_db.scenarios.repeats import is_traced, without_repeats
from pednav_db.settings.network import NetworkSettings
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.steps.predict.demand import is_word
from pednav_db.store.freshness import require
from pednav_db.store.tables import as_layer
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings
from pednav_loaders import LoadError
from pednav_loaders.crs import with_crs_if_needed
from pednav_loaders.limits import MAX_PLACES
from pednav_loaders.user_table import TableOptions, has_layers, layer_flag, read_user_table

log = logging.getLogger(__name__)

_MISSING_LINKS = "missing_links"
_EXPLAINED = 10


class ChangeRequest(NamedTuple):
    """The options of `pednav predict` that describe a change. `reading` is for its layers."""

    add: Any
    close: Any
    crs: str | None
    crossings: str | None
    reading: Mapping[str, Any]
    places: Mapping[str, Any] = MappingProxyType({})  # layers by kind

    @classmethod
    def of(
        cls,
        demand: Any,
        add: Any,
        close: Any,
        crs: str | None,
        crossings: str | None,
        reading: dict[str, Any],
        places: Mapping[str, Any] | None,
    ) -> "ChangeRequest | None":
        if places and not is_word(demand, FOOTFALL):
            raise InputError(
                "--add-places goes with the demand footfall. Add to a table's own rows."
            )
        if add is None and close is None and not places:
            return None
        for name in () if has_layers(demand) else ("add_layer", "close_layer"):
            reading[name] = reading[name] or reading["layer"]  # --layer can only be meant for these
        return cls(add, close, crs, crossings, reading, dict(places or {}))

    @property
    def is_from_walks(self) -> bool:
        return any(is_word(layer, _MISSING_LINKS) for layer in (self.add, self.close))

    @property
    def inputs(self) -> set[str]:
        """For `built_from`."""
        return {
            "feature_snap_m",
            "footway_within_m",
            "walking_speed_kmh",
            *[_MISSING_LINKS] * self.is_from_walks,
        }


def _places(source: Any, kind: str, crs: str | None, srid: int) -> gpd.GeoDataFrame:
    """Their weights are found as `load places` finds them, or in a column named for the kind."""
    refuse_urls(source)

    def read(crs: str | None) -> gpd.GeoDataFrame:
        table = read_user_table(
            source, TableOptions(crs=crs, most_rows=MAX_PLACES), f"the new {kind}"
        )
        return weighted_places(table, None, srid, kind=kind)

    return with_crs_if_needed(read, crs)


def _layer(
    db: Connection, role: str, source: Any, crs: str | None, srid: int, reading: Mapping[str, Any]
) -> tuple[str, gpd.GeoDataFrame]:
    """`role` is add or close."""
    refuse_urls(source)
    if source is None:
        return "", gpd.GeoDataFrame(geometry=[], crs=srid)
    if is_word(source, _MISSING_LINKS):
        require(db, "paths")
        if (links := db.frame("select * from missing_links order by link_id")).empty:
            raise InputError("The table missing_links is empty, so there is nothing to add.")
        return _MISSING_LINKS, links.assign(name="Missing link " + links["link_id"].astype("str"))
    flags = {name: reading.get(name) for name in ("encoding", "lat_column", "lon_column")}
    read = partial(
        as_layer,
        source,
        layer=reading.get(f"{role}_layer"),
        srid=srid,
        of_lines=role == "add",
        **flags,
    )
    with suppress(LoadError):  # --crs is the demand's, and a layer's only if it names none
        return read(crs=None)
    with layer_flag(f"--{role}-layer"):
        return read(crs=crs)


def _labels(layer: gpd.GeoDataFrame) -> list[str]:
    names = layer["name"] if "name" in layer else [None] * len(layer)
    return [
        f"feature {number}{'' if pd.isna(name) else f' ({str(name)!r})'}"
        for number, name in enumerate(names, 1)
    ]


def _idle(
    name: str, layer: gpd.GeoDataFrame, reasons: dict[int, str], change: str = "unused"
) -> pd.DataFrame:
    """Warn of the features that change nothing, and give them as rows of `changes`."""
    labels = _labels(layer)
    notes = [f"{labels[row]} {reason}" for row, reason in reasons.items()]
    if notes:
        listing = "".join(f"\n  {note}" for note in notes[:_EXPLAINED])
        what = "no trip is changed by" if change == "unused" else "existing streets already cover"
        log.warning("%s: %s %s:%s", name, what, count(len(notes), "feature"), listing)
    return pd.DataFrame(
        {
            "change": change,
            "note": [f"{name}: {note}" for note in notes],
            "geom": layer.geometry.to_numpy()[list(reasons)],
        }
    )


def read_change(db: Connection, network: Network, request: ChangeRequest) -> Change:
    add, close, crs, crossings, reading, _ = request
    if crossings not in (None, "join", "bridge"):
        raise InputError(f"--crossings is join or bridge, not {crossings!r}.")
    snap_m = read_settings(db, PredictionSettings).feature_snap_m
    (add_name, lines), (close_name, shapes) = (
        _layer(db, *one, crs, network.srid, reading) for one in (("add", add), ("close", close))
    )
    # A missing link is a guess at where a path runs, so only its ends meet the streets.
    crossings = crossings or ("bridge" if add_name == _MISSING_LINKS else "join")
    changed, unjoined = with_lines(network, lines, snap_m, joins=crossings != "bridge")
    places = {kind: _places(each, kind, crs, network.srid) for kind, each in request.places.items()}
    if places:  # whose own streets may be dead ends
        unjoined = {row: why for row, why in unjoined.items() if why != DEAD_END}
    is_new = changed.feature >= 0
    is_closed, missed = closed_edges(
        changed.graph.geometry[~is_new], shapes.geometry.to_numpy(), snap_m
    )
    is_closed = np.append(is_closed, np.zeros(is_new.sum(), bool))
    why = f"meets no street that routes use within {snap_m:g} m"
    idle = pd.concat(
        [_idle(add_name, lines, unjoined), _idle(close_name, shapes, dict.fromkeys(missed, why))]
    )
    if len(idle) == len(lines) + len(shapes) and not places:
        first = next(iter(idle["note"]), "The layer has no features")
        raise InputError(
            f"{first}, so the scenario changes nothing. Draw each line from street to street, or "
            "raise the setting feature_snap_m."
        )
    if is_closed.all():
        raise InputError(f"{close_name}: closes every street. Check its CRS and its extent.")
    within_m = read_settings(db, NetworkSettings).footway_within_m
    traced = is_traced(network.streets, shapely.force_2d(lines.geometry.to_numpy()))
    changed, folded_m = without_repeats(changed, is_closed, traced, within_m)
    beside = {
        row: f"runs within {within_m:g} m of a street for {metres:,.0f} m, and that part is folded "
        "into the street"
        for row, metres in folded_m.items()
    }
    idle = pd.concat([idle, _idle(add_name, lines, beside, "folded")])
    return Change(
        changed, is_closed[: len(changed.feature)], idle, _labels(lines), (lines, shapes), places
    )


def as_stored(request: ChangeRequest, change: Change) -> dict[str, Any]:
    """As JSON can hold it, in the study's CRS. What came from the walks is kept only by name."""

    def features(layer: gpd.GeoDataFrame, source: Any = None) -> Any:
        if is_word(source, _MISSING_LINKS):
            return _MISSING_LINKS
        return layer.to_geo_dict() if len(layer) else None

    return {
        "layers": list(map(features, change.layers, (request.add, request.close))),
        "crossings": request.crossings,
        "places": {
            kind: features(each[["weight", "geometry"]]) for kind, each in change.places.items()
        },
    }


def from_stored(stored: Mapping[str, Any], srid: int) -> ChangeRequest:
    def layer(features: Any) -> Any:
        return (
            gpd.GeoDataFrame.from_features(features, srid)
            if isinstance(features, dict)
            else features
        )

    (add, close), places = map(layer, stored["layers"]), stored.get("places", {})
    return ChangeRequest(
        add, close, None, stored["crossings"], {}, {k: layer(v) for k, v in places.items()}
    )
