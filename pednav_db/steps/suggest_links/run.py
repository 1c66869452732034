"""`pednav suggest links`: the gaps in the network that would be most worth closing."""

import json
import os
from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Objects
from pednav_db._util.files import refuse_urls
from pednav_db.analysis.fitted_demand import read_fitted_demand
from pednav_db.errors import InputError
from pednav_db.progress import Progress
from pednav_db.report.text.suggestions import SuggestedLinks
from pednav_db.scenarios.candidates import best_links
from pednav_db.scenarios.gaps import Landings, crosses, find_gaps, runs_along
from pednav_db.settings.prediction import PredictionSettings
from pednav_db.steps.suggest_links import REQUEST, STEP
from pednav_db.store.declarations import Job
from pednav_db.store.freshness import record_done
from pednav_db.store.requests import ModelChoice
from pednav_db.store.shapes import read_shapes
from pednav_db.store.tables import as_layer
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.schema import clear
from pednav_db.warehouse.state import read_settings, read_state, write_state
from pednav_loaders.crs import with_crs_if_needed

N_LINKS, _MOST_LINKS = 20, 200


class LinkRequest(NamedTuple):
    """It is stored, so that the step can run again without the file of barriers."""

    n_links: int
    barriers: list[str]  # WKT in degrees
    flags: list[str]

    @classmethod
    def of(
        cls, n_links: int | None, barriers: Any, crs: str | None, layer: str | None
    ) -> "LinkRequest":
        if n_links is not None and not 1 <= n_links <= _MOST_LINKS:
            raise InputError(f"--limit is from 1 to {_MOST_LINKS}, not {n_links}.")
        refuse_urls(barriers)
        shapes, file = [], barriers if isinstance(barriers, str | os.PathLike) else None
        if barriers is not None:
            found = with_crs_if_needed(partial(as_layer, barriers, layer=layer, srid=4326), crs)[1]
            shapes = found.force_2d().dropna().to_wkt(rounding_precision=7).tolist()
        given = {"--limit": n_links, "--barriers": file, "--crs": crs, "--layer": layer}
        flags = [str(word) for pair in given.items() if pair[1] for word in pair]
        return cls(n_links or N_LINKS, shapes, flags)


def suggest_links(db: Connection, request: LinkRequest, progress: Progress) -> SuggestedLinks:
    demand = read_fitted_demand(db, ModelChoice(), progress)
    settings = read_settings(db, PredictionSettings)
    graph, srid = demand.network.graph, demand.network.srid
    buildings, landmarks = (read_shapes(db, table, srid) for table in ("buildings", "landmarks"))
    landmarks = landmarks[landmarks["kind"] != "park"]  # which is no obstacle
    barriers = gpd.GeoSeries.from_wkt(request.barriers, crs=4326).to_crs(srid)
    with progress("Finding the gaps", None):
        gaps = find_gaps(graph, landings := Landings.of(graph), settings.longest_link_m)
        blocking = np.append(buildings.geometry.to_numpy(), barriers.to_numpy())
        lines = gaps["geom"].to_numpy()
        gaps = gaps[~crosses(lines, blocking) & ~runs_along(lines, demand.network.streets.geometry)]
    trips = demand.place_trips(len(landings.xy))
    links = best_links(
        graph, landings, gaps, trips, demand.today.correction, request.n_links, progress
    )

    edges, lines = links[["one_edge", "other_edge"]].to_numpy(), links["geom"].to_numpy()
    factor = np.exp(np.hypot(demand.today.width[edges].max(axis=1), demand.unseen_width))
    names = graph.attributes["name"][edges]
    rows = {
        "rank": np.arange(len(links), dtype=np.int32) + 1,
        "length_m": links["length_m"],
        "way_round_m": links["way_round_m"].replace(np.inf, np.nan),
        "metres_saved": links["metres_saved"],
        "metres_saved_low": links["metres_saved"] / factor,
        "metres_saved_high": links["metres_saved"] * factor,
        "minutes_saved": links["metres_saved"] / settings.metres_a_minute,
        "n_gain": links["n_gain"],
        "from_street": pd.Series(names[:, 0], dtype="str"),
        "to_street": pd.Series(names[:, 1], dtype="str"),
        "crosses": _crossed(lines, landmarks),
        "is_near_edge": demand.is_near_edge[edges].any(axis=1),
        "is_extrapolated": demand.is_extrapolated[edges].all(axis=1),
        "geom": gpd.GeoSeries(lines),
    }
    found = gpd.GeoDataFrame(rows, geometry="geom", crs=srid)
    with db.transaction():
        clear(db, *STEP.tables)
        db.append("link_candidates", found)
        write_state(db, **{REQUEST: json.dumps(request._asdict())})
        record_done(db, STEP.name, demand.land_use.inputs, *request[:2])
    return SuggestedLinks(found, demand.unit, len(buildings) > 0, len(landmarks) > 0)


def _crossed(lines: Objects, landmarks: gpd.GeoDataFrame) -> pd.Series:
    """Such as `railway, water`; null for none."""
    line, other = shapely.STRtree(landmarks.geometry.to_numpy()).query(lines, "intersects")
    kinds = landmarks["kind"].iloc[other].groupby(line).agg(lambda own: ", ".join(sorted(set(own))))
    return kinds.reindex(range(len(lines))).astype("str")


def update(db: Connection, job: Job) -> SuggestedLinks:
    return suggest_links(db, LinkRequest(**json.loads(read_state(db)[REQUEST])), job.progress)
