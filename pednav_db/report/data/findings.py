"""Everything that the report says of one study, read in one go."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from pednav_db._util.arrays import Objects
from pednav_db.network.graph import Graph
from pednav_db.network.model import Network
from pednav_db.report.data.backdrop import Backdrop, named_edges, read_landmarks
from pednav_db.report.data.layers import (
    Layer,
    Shade,
    missing_link_layer,
    passages_layer,
    preference_layer,
)
from pednav_db.report.data.queries import Tables, counts, read_tables
from pednav_db.report.data.scenes import Scene, WalkersPairs, asymmetric_pairs, example_walks
from pednav_db.store.place import place_of
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.format_1 import has_old_matches

log = logging.getLogger(__name__)

_ONE_TRIP_EACH = "select count(*) = count(distinct walker_id) from traces where role = 'walk'"
_FOOTFALL = """
    select edge_id, case when $1 = 1 then count(*) else count(distinct walker_id) end as n_passages,
        count(distinct walker_id) as n_walkers
    from path_steps inner join paths using (walk_id)
    where edge_id is not null
    group by edge_id having count(distinct walker_id) >= $1 order by edge_id"""


@dataclass(frozen=True, eq=False)
class Findings:
    """What a report shows. Drawing and writing never change it, so it may be kept and reused.

    With `min_walkers` it holds nothing that fewer walkers stand behind, and whatever is tied to a
    place or a bin counts no repeated trip: the `n_passages` of `footfall` equal its `n_walkers`.
    """

    name: str
    min_walkers: int | None
    database: str
    srid: int
    tables: Tables
    streets: Objects
    footfall: pd.DataFrame  # name, n_passages, n_walkers, geom and edge_id of each edge walked
    pairs: list[Scene]
    examples: list[Scene]
    is_from_format_1: bool = False  # so its lengths are those of the simplified network
    place: str = ""
    named: pd.DataFrame | None = None  # name and geom of every edge, unless the report is shared
    layers: Sequence[Layer] = ()  # besides footfall
    landmarks: Sequence[Shade] = ()

    @property
    def is_synthetic(self) -> bool:
        return counts(self.tables)["n_synthetic"] > 0

    @property
    def backdrop(self) -> Backdrop:
        named = self.footfall if self.named is None else self.named
        notices = ["The walks are synthetic."] * self.is_synthetic
        return Backdrop(self.place, self.srid, self.streets, named, self.landmarks, None, notices)

    @property
    def maps(self) -> list[Layer]:
        """The layers that cover the whole study; none if no street may be shown."""
        footfall = passages_layer(self.footfall, is_shared=bool(self.min_walkers))
        return [footfall, *self.layers] * bool(len(self.streets))


def _layers(db: Connection) -> Iterator[Layer]:
    """They rest on few walkers' passages, so a shared report has neither."""
    tables = db.tables()
    if "street_preferences" in tables:
        yield preference_layer(
            db.frame("select * from street_preferences where verdict is not null order by edge_id")
        )
    if "missing_links" in tables and len(
        links := db.frame("select * from missing_links order by link_id")
    ):
        yield missing_link_layer(links)


def read_findings(
    db: Connection,
    network: Network,
    predictions: Tables,
    shared_pairs: WalkersPairs | None,
    min_walkers: int | None,
    place: str | None,
) -> Findings:
    """The study's tables, beside what `steps.report` has computed."""
    least = min_walkers or 1
    tables = read_tables(db, least) | predictions
    if min_walkers and db.value(_ONE_TRIP_EACH):
        log.warning(
            "No walker has two trips. If the input does not name its walkers, min_walkers counts "
            "trips, and one person's repeated trips can show."
        )
    footfall = _footfall(db, network.graph, least)
    return Findings(
        name=db.location.study if min_walkers else db.location.short_name,
        min_walkers=min_walkers,
        database=db.product(),
        srid=network.srid,
        tables=tables,
        streets=footfall["geom"].to_numpy() if min_walkers else network.streets.geometry,
        footfall=footfall,
        pairs=asymmetric_pairs(db, least, shared_pairs),
        examples=[] if min_walkers else list(example_walks(db, network.graph, network.srid)),
        is_from_format_1=has_old_matches(db),
        place=place or place_of(db, is_shared=bool(min_walkers)) or _busiest(footfall),
        named=None if min_walkers else named_edges(network.graph),
        layers=() if min_walkers else list(_layers(db)),
        landmarks=read_landmarks(db, network.srid, network.streets.geometry),
    )


def distinct_names(studies: Sequence[Findings]) -> list[str]:
    names = [study.name for study in studies]
    return [
        f"{name} ({place})" if names.count(name) > 1 else name
        for place, name in enumerate(names, 1)
    ]


def _busiest(footfall: pd.DataFrame) -> str:
    named = footfall[footfall["name"] != ""]
    return f"the area of {named['name'][named['n_walkers'].idxmax()]}" if len(named) else ""


def _footfall(db: Connection, graph: Graph, least_walkers: int) -> pd.DataFrame:
    flows = db.frame(_FOOTFALL, least_walkers)
    edges = flows.pop("edge_id").to_numpy(np.int64)
    names = pd.Series(graph.attributes["name"][edges], dtype="str").fillna("")
    return flows.assign(name=names, geom=shapely.force_2d(graph.geometry[edges]), edge_id=edges)
