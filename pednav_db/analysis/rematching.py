"""What a study would have made of drawn routes, had its walkers' phones recorded them."""

from functools import cached_property

import numpy as np
import pandas as pd

from pednav_db._util.arrays import Bools, Ints
from pednav_db._util.workers import Workers
from pednav_db.matching import Matcher
from pednav_db.network.dog_legs import straightened
from pednav_db.network.model import Network
from pednav_db.network.sequences import Sequences, pack, unpack
from pednav_db.routing.arcs import take
from pednav_db.routing.lines import RouteLines
from pednav_db.settings.matching import MatchSettings
from pednav_db.settings.paths import PathSettings
from pednav_db.synthetic.gps import fixes_along

_ROUTES_AT_ONCE = 100
_LEAST_INTERVAL_S = 3.0  # the matcher averages quicker fixes, which would only cost time


class Rematcher:
    def __init__(
        self, network: Network, settings: MatchSettings, rules: PathSettings, threads: int | None
    ) -> None:
        self._network, self._settings, self._rules = network, settings, rules
        self._lines, self._workers = RouteLines(network.graph), Workers(threads)

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self._network, self._settings)

    def __call__(
        self, walks: pd.DataFrame, routes: Sequences, like: Ints
    ) -> tuple[Sequences, Bools]:
        """The matched routes, and whether each would be kept.

        `like` gives each route a row of `walks`, whose `noise_m` and `interval_s` it gets. A route
        is taken as matched without error if that walk has no times. So is one whose end matching
        moves, since it would then be compared with the routes of another trip.
        """
        phones = walks[["noise_m", "interval_s"]].astype(float).take(like).reset_index(drop=True)
        phones = phones[phones["interval_s"] > 0].dropna()
        exact = straightened(self._network.graph, routes, self._network.merged_within_m)
        nodes, is_kept = unpack(exact), np.ones(len(like), bool)
        if phones.empty:
            return exact, is_kept
        matcher, rules = self._matcher, self._rules

        def match(batch: pd.DataFrame) -> pd.DataFrame:
            noise_m, interval_s = batch.median()
            fixes = fixes_along(
                self._lines.lines(take(routes, batch.index.to_numpy())),
                self._network.srid,
                batch.index,
                noise_m=noise_m,
                interval_s=max(interval_s, _LEAST_INTERVAL_S),
                seed=batch.index[0],
            )
            trace = fixes["walker_id"].astype(int)
            return matcher.match(
                fixes.assign(trace_id=trace, accuracy_m=np.nan, mode=None, node=None)
            )

        # A batch has one noise and one interval, so it takes walks that are alike in both.
        phones = phones.assign(kind=np.log2(phones["interval_s"]).round())
        phones = phones.sort_values(["kind", "noise_m"], kind="stable")
        number = phones.groupby("kind").cumcount() // _ROUTES_AT_ONCE
        with self._workers.pool(match) as pool:
            batches = phones[["noise_m", "interval_s"]].groupby([phones["kind"], number])
            rows = pd.concat(pool.map(batch for _, batch in batches))
        rows = rows[
            rows["is_whole"]
            & (rows["quality"] >= rules.min_quality)
            & (rows["street_length_m"] <= rules.max_length_ratio * rows["street_shortest_m"])
        ]
        is_kept[phones.index] = False
        is_kept[rows["trace_id"]] = True
        for row, path in zip(rows["trace_id"], rows["nodes"], strict=True):
            if path[0] == nodes[row][0] and path[-1] == nodes[row][-1]:
                nodes[row] = path
        return pack(nodes), is_kept
