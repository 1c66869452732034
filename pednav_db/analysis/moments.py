"""Fitting the paper's model, with turns, to a study's walks or to some of them."""

from functools import partial

import pandas as pd

from pednav_db.analysis.rematching import Rematcher
from pednav_db.choice.moments import ModelFit, Moments
from pednav_db.choice.selection import CUT, Selector
from pednav_db.choice.trips import Ground, Trips
from pednav_db.models.further_terms import further_terms
from pednav_db.models.route_model import SIGMA, STEERING
from pednav_db.models.terms import Terms
from pednav_db.network.graph import Graph
from pednav_db.network.sequences import Sequences
from pednav_db.settings.estimation import EstimateSettings
from pednav_db.settings.matching import MatchSettings
from pednav_db.settings.network import NetworkSettings
from pednav_db.settings.paths import PathSettings
from pednav_db.store.network import read_network
from pednav_db.warehouse.connection import Connection
from pednav_db.warehouse.state import read_settings


class ModelFitter:
    """`names` are the further terms, besides climb. A `share` of the walkers needs fewer paths.

    Without `rematches` it fits the paths as they were matched, which suits a model that is to
    predict matched paths.
    """

    def __init__(
        self,
        db: Connection,
        graph: Graph,
        names: list[str],
        threads: int | None = None,
        *,
        share: float = 1.0,
        rematches: bool = True,
    ) -> None:
        self.rules, self._threads, self._share = read_settings(db, PathSettings), threads, share
        self.least = max(int(share * read_settings(db, EstimateSettings).least_paths), 2)
        more = further_terms(graph, ["climb", *names] if graph.directed else names)
        # An attribute may have the name of a parameter. The logit alone weighs such a one.
        terms = Terms.of(
            graph, {n: t.values for n, t in more.items() if n not in (SIGMA, STEERING)}
        )
        within_m = read_settings(db, NetworkSettings).merge_within_m
        self._ground = Ground(terms, Selector(terms.arcs, self.rules), within_m)
        self._rematcher = None
        if rematches and db.value("select 1 from matches where ended_at > started_at limit 1"):
            matching = read_settings(db, MatchSettings)
            self._rematcher = Rematcher(read_network(db), matching, self.rules, threads)

    def __call__(
        self, walks: pd.DataFrame, paths: Sequences, *, pieces: bool = False
    ) -> tuple[ModelFit, Moments | None]:
        """The fit, and what can fit some of these paths again. `walks` has a row for each path."""
        walker = pd.factorize(walks["walker_id"])[0]
        if len(walks) < self.least:
            return ModelFit.too_few(len(walks), len(set(walker)), self.least), None
        trips = Trips(self._ground, paths, walker, CUT * pieces, self._share)
        rematch = partial(self._rematcher, walks) if self._rematcher else None
        moments = Moments(trips, rematch, self._threads)
        return moments.fit(self.rules.max_length_ratio), moments
