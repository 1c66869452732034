"""Which of a router's routes were made for a walker's trips. They rarely carry the walker's id."""

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer
from scipy.spatial import KDTree

from pednav_db.settings.paths import PathSettings
from pednav_db.store.erasures import Erasure, erasure
from pednav_db.warehouse.connection import Connection, among
from pednav_db.warehouse.state import read_settings, read_state
from pednav_loaders.coordinates import DEGREE_M

_ENDS = ["lon", "lat", "end_lon", "end_lat"]


def routes_of(db: Connection, walkers: list[str]) -> set[Erasure]:
    """A route is theirs if it has the id of one of their trips, or the ends of one of their walks.

    It stays if it names another walker, or if it has the ends of another's walk and fits that
    walker at least as well. It then tells nothing of them.
    """
    if not walkers or not db.value("select 1 from traces where role = 'route' limit 1"):
        return set()
    traces = db.scan("select trace_id, role, walker_id, trip, is_matched from traces")
    traces = traces.assign(is_theirs=traces["walker_id"].isin(walkers)).set_index("trace_id")
    walks, routes = (traces[traces["role"] == role] for role in ("walk", "route"))
    routes = routes[~routes["walker_id"].isin([*walks["walker_id"], *walkers])]
    # The ends of a whole trace count too, since matching may have trimmed or lost its walks.
    unsure = walks.index[walks["is_theirs"] | ~walks["is_matched"]]
    walk_ends = pd.concat([_matched_ends(db), _ends(db, "fixes", unsure)]).join(walks, how="inner")
    route_ends = _ends(db, "route_points", routes.index).join(routes)
    near = _near(route_ends, walk_ends, read_settings(db, PathSettings).router_ends_m)

    def fit(is_theirs: bool) -> pd.Series:
        """1 for the same ends, and 3 for the same ends and trip id."""
        pairs = near[near["is_theirs"] == is_theirs]
        best = (1 + 2 * pairs["is_same_trip"]).groupby(pairs["route"]).max()
        return best.reindex(routes.index, fill_value=0)

    has_their_trip = routes["trip"].isin(walks["trip"][walks["is_theirs"]].dropna())
    theirs = routes[np.maximum(fit(True), 2 * has_their_trip) > fit(False)]
    keys = theirs[["walker_id", "trip"]].astype(object).where(theirs.notna(), None)
    return {erasure("route", *key) for key in keys.itertuples(index=False)}


def _ends(db: Connection, table: str, traces: pd.Index) -> pd.DataFrame:
    first, last = (
        f"""select distinct on (trace_id) trace_id, lon, lat from {table}
        where {among("trace_id", traces)} and lon is not null
        order by trace_id, recorded_at {way}, seq {way}, line {way}"""
        for way in ("asc", "desc")
    )
    return db.frame(
        f"""select trace_id, origins.lon, origins.lat, ends.lon as end_lon, ends.lat as end_lat
        from ({first}) as origins inner join ({last}) as ends using (trace_id)"""
    ).set_index("trace_id")


def _matched_ends(db: Connection) -> pd.DataFrame:
    rows = db.frame(
        "select trace_id, st_startpoint(geom) as geom, st_endpoint(geom) as end_geom from matches "
        "where not st_isempty(geom)"
    )
    if rows.empty:
        return pd.DataFrame(columns=_ENDS, dtype=float)
    to_degrees = Transformer.from_crs(int(read_state(db)["srid"]), 4326, always_xy=True).transform
    ends = [shapely.get_coordinates(rows[name].to_numpy()).T for name in ("geom", "end_geom")]
    return pd.DataFrame(np.vstack([to_degrees(*xy) for xy in ends]).T, rows["trace_id"], _ENDS)


def _near(routes: pd.DataFrame, walks: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """A row for each route and each walk that has about its ends."""
    east = np.cos(np.radians(routes["lat"].mean())) if len(routes) else 1

    def tree(rows: pd.DataFrame) -> KDTree:
        return KDTree(rows[_ENDS].to_numpy(float) * DEGREE_M * [east, 1, east, 1])

    pairs = tree(routes).sparse_distance_matrix(tree(walks), within_m, np.inf, "ndarray")
    route, walk = routes.iloc[pairs["i"]], walks.iloc[pairs["j"]]
    return pd.DataFrame(
        {
            "route": route.index,
            "is_theirs": walk["is_theirs"].to_numpy(bool),
            "is_same_trip": route["trip"].to_numpy() == walk["trip"].to_numpy(),
        }
    )
