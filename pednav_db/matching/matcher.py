"""The whole of matching: clean, split, observe, decode, screen."""

from functools import cached_property

import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db.arrays import Bools, Floats, Ints, Objects
from pednav_db.matching.cleaning import clean
from pednav_db.matching.failures import Failure
from pednav_db.matching.fixes import Fixes, read_fixes
from pednav_db.matching.groups import changes, numbered
from pednav_db.matching.labelled import Labels
from pednav_db.matching.lines import Lines, draw_lines
from pednav_db.matching.observations import Observations, observe_fixes, observe_lines
from pednav_db.matching.rows import Rows, failed, to_frame
from pednav_db.matching.segments import build_segments
from pednav_db.matching.splitting import split
from pednav_db.matching.viterbi import Routes, decode
from pednav_db.network.model import Network
from pednav_db.network.project import Projector
from pednav_db.settings.matching import MatchSettings

_DEFAULTS = MatchSettings()


class Matcher:
    """Matches traces to one network. It can be pickled, and shared between threads."""

    def __init__(self, network: Network, settings: MatchSettings = _DEFAULTS) -> None:
        self.network = network
        self.settings = settings
        self._segments = build_segments(network.streets, island_m=settings.island_m)
        self._projector = Projector(network)
        self._to_metres = Transformer.from_crs(4326, network.srid, always_xy=True)

    def match(self, fixes: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each walk, ride, pause or stretch off the network, in order.

        `fixes` holds whole traces, sorted by `trace_id` and `recorded_at`, with `lon`, `lat`,
        `accuracy_m`, `mode` and `node`. A trace's rows do not depend on the rest of the batch.
        """
        every = read_fixes(fixes, self._to_metres)
        has_node = fixes["node"].notna().to_numpy()
        in_sequence = np.bincount(every.trace, has_node)[every.trace] > 0
        usable = clean(every.take(~in_sequence), self.settings)
        untimed = np.isnan(usable.time_s)

        parts: list[Rows] = []
        if not untimed.all():
            parts += self._match_timed(usable.take(~untimed))
        if untimed.any():
            parts += self._match_untimed(usable.take(untimed))
        if has_node.any():
            labels = fixes["node"].to_numpy(object)[has_node]
            parts += self._follow_labels(every.take(has_node), labels)
        used = has_node.copy()
        used[usable.row] = True
        return to_frame(fixes, np.flatnonzero(used), parts)

    def _match_timed(self, fixes: Fixes) -> list[Rows]:
        first, failure, standing = split(fixes, self.settings)
        walking = failure == Failure.NONE
        others = failed(fixes.row[first & ~walking], failure[first & ~walking])
        if not walking.any():
            return [others]
        fixes = fixes.take(walking)
        seen = observe_fixes(fixes, first[walking], standing[walking], self.settings)
        routes, lines = self._decode(seen)
        begin, end = routes.pieces["first"], routes.pieces["end"]
        noise_m = seen.noise_m[np.searchsorted(seen.walks, begin, side="right") - 1]
        quality = routes.pieces["misfit"] / (end - begin)
        quality = np.exp(-((quality / 50) ** 2))
        start = fixes.row[seen.fix[begin]]
        lost = np.setdiff1d(np.append(seen.walks, end), np.append(begin, len(seen.fix)))
        return [
            others,
            Rows(start, lines.failure, noise_m, quality, lines.geom, lines.nodes),
            failed(fixes.row[seen.fix[lost]], Failure.OFF_NETWORK),
        ]

    def _match_untimed(self, fixes: Fixes) -> list[Rows]:
        first = changes(fixes.trace)
        lone = first & np.roll(first, -1)
        others = failed(fixes.row[lone], Failure.TOO_FEW_FIXES)
        if lone.all():
            return [others]
        fixes, first = fixes.take(~lone), first[~lone]
        seen = observe_lines(fixes, first, self.settings)
        routes, lines = self._decode(seen)
        begin, end = routes.pieces["first"], routes.pieces["end"]
        line = np.searchsorted(seen.walks, begin, side="right") - 1
        whole = (begin == seen.walks[line]) & (end == seen.walks[line + 1])
        quality = routes.pieces["misfit"] / (end - begin)
        quality = np.exp(-((quality / 50) ** 2))
        start = fixes.row[first]
        failure = np.full(len(start), Failure.OFF_NETWORK)
        failure[line] = Failure.LEAVES_NETWORK
        matched = Rows(
            start[line], lines.failure, seen.noise_m[line], quality, lines.geom, lines.nodes
        )
        return [
            others,
            Rows._make(column[whole] for column in matched),
            failed(np.delete(start, line[whole]), np.delete(failure, line[whole])),
        ]

    def _follow_labels(self, fixes: Fixes, labels: Objects) -> list[Rows]:
        first = changes(fixes.trace)
        routes, failure = self._labels.follow(labels, first)
        lines = draw_lines(self._segments.arcs, routes, self._projector, self.settings)
        failure = np.where(failure == Failure.NONE, lines.failure, failure)
        no_noise, certain = np.full(len(failure), np.nan), np.ones(len(failure))
        return [Rows(fixes.row[first], failure, no_noise, certain, lines.geom, lines.nodes)]

    def _decode(self, seen: Observations) -> tuple[Routes, Lines]:
        routes = decode(self._segments, len(self.network.streets.source), seen, self.settings)
        return routes, draw_lines(self._segments.arcs, routes, self._projector, self.settings)

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.network, self._segments.arcs)
