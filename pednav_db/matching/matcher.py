"""The whole of matching: clean, split, observe, decode, screen."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Transformer

from pednav_db._util.arrays import Bools, Objects
from pednav_db.matching.breaks import Area, gaps, is_whole
from pednav_db.matching.cleaning import clean
from pednav_db.matching.compiled import Records
from pednav_db.matching.crossings import find_crossings
from pednav_db.matching.drawn import observe_lines, split_lines
from pednav_db.matching.failures import Failure
from pednav_db.matching.fixes import Fixes, read_fixes
from pednav_db.matching.groups import bounds, changes
from pednav_db.matching.labelled import Labels
from pednav_db.matching.lines import draw_lines
from pednav_db.matching.observations import Observations, observe_fixes
from pednav_db.matching.offsets import keeps_beside, learnt_offset, steady_windows, tagged_offsets
from pednav_db.matching.quality import quality
from pednav_db.matching.rows import Rows, failed, to_frame
from pednav_db.matching.segments import build_segments
from pednav_db.matching.splitting import is_labelled, split
from pednav_db.matching.tunnels import Tunnels
from pednav_db.matching.viterbi import decode
from pednav_db.network.model import Network
from pednav_db.network.paths import Projector
from pednav_db.settings.matching import MatchSettings

_DEFAULTS = MatchSettings()


class Matcher:
    """Matches traces to one network. It can be pickled, and shared between threads."""

    def __init__(self, network: Network, settings: MatchSettings = _DEFAULTS) -> None:
        self.network = network
        self.settings = settings
        crossings = find_crossings(network)
        self._segments = build_segments(
            network.streets, network.street_kind, island_m=settings.island_m, crossings=crossings
        )
        self._n_streets = len(network.street_kind) + len(crossings[0].street)
        self._area = Area(network.streets, settings.off_network_m)
        self._projector = Projector(network)
        self._tunnels = Tunnels(network.streets, self._projector.router, settings)
        self._to_metres = Transformer.from_crs(4326, network.srid, always_xy=True)
        self._centre = network.streets.xy.mean(axis=0)
        self._tagged_m = tagged_offsets(network.streets)
        self._allow_offsets(0.0)

    @property
    def has_untagged_streets(self) -> bool:
        return bool(np.isnan(self._tagged_m).any())

    def learn_offset(self, fixes: pd.DataFrame) -> float:
        """How far, in metres, these traces keep beside streets with no class, width or lanes."""
        every = read_fixes(fixes, self._to_metres, self._centre)
        usable = clean(every.take(fixes["node"].isna().to_numpy()), self.settings)
        is_untagged, most_m = np.isnan(self._tagged_m), self.settings.side_m
        windows = (steady_windows(self._segments, seen) for seen in self._observed(usable))
        return max((learnt_offset(found, is_untagged, most_m) for found in windows), default=0.0)

    def _observed(self, fixes: Fixes) -> Iterator[Observations]:
        """The walks among the timed traces, and then among the lines."""
        untimed = np.isnan(fixes.time_s)
        if not untimed.all():
            stretches = split(timed := fixes.take(~untimed), self.settings, self._tunnels)
            if (walking := stretches.failure == Failure.NONE).any():
                yield observe_fixes(timed.take(walking), stretches.take(walking), self.settings)
        if untimed.any():
            first, failure = split_lines(lines := fixes.take(untimed), self.settings)
            if (sound := failure == Failure.NONE).any():
                yield observe_lines(lines.take(sound), first[sound], self.settings)

    def with_offset(self, untagged_m: float) -> "Matcher":
        """A matcher that allows what `learn_offset` found."""
        other = copy(self)
        other._allow_offsets(untagged_m)
        return other

    def _allow_offsets(self, untagged_m: float) -> None:
        allowed_m = np.minimum(np.nan_to_num(self._tagged_m, nan=untagged_m), self.settings.side_m)
        # Crossings are numbered after the streets, and allow none.
        self._allowed_m = np.pad(allowed_m.clip(0), (0, self._n_streets - len(allowed_m)))
        arcs = self._segments.arcs.copy()
        arcs["offset_m"] = self._allowed_m[arcs["street"] >> 1]
        self._segments = self._segments._replace(arcs=arcs)

    def match(self, fixes: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each walk, ride, pause or stretch off the network, in order.

        `fixes` holds whole traces, sorted by `trace_id` and `recorded_at`, with `lon`, `lat`,
        `accuracy_m`, `mode` and `node`. A trace's rows do not depend on the rest of the batch.
        """
        every = read_fixes(fixes, self._to_metres, self._centre)
        has_node = fixes["node"].notna().to_numpy()
        in_sequence = np.bincount(every.trace, has_node)[every.trace] > 0
        usable = clean(every.take(~in_sequence), self.settings)
        untimed = np.isnan(usable.time_s)

        used = has_node.copy()
        used[usable.row] = True
        parts: list[Rows] = []
        if not untimed.all():
            parts += self._match_timed(usable.take(~untimed))
        if untimed.any():
            parts += self._match_untimed(usable.take(untimed), used)
        if has_node.any():
            labels = fixes["node"].to_numpy(object)[has_node]
            parts += self._follow_labels(every.take(has_node), labels)
        return to_frame(fixes, np.flatnonzero(used), parts)

    def _match_timed(self, fixes: Fixes) -> list[Rows]:
        stretches = split(fixes, self.settings, self._tunnels)
        walking = stretches.failure == Failure.NONE
        idle = stretches.first & ~walking
        others = failed(fixes.row[idle], stretches.failure[idle])
        if not walking.any():
            return [others]
        fixes, stretches = fixes.take(walking), stretches.take(walking)
        seen = observe_fixes(fixes, stretches, self.settings)
        pieces, matched = self._decode(fixes, seen)
        matched.is_whole[stretches.is_cut[seen.fix[pieces["first"]]]] = False
        # What no piece covers begins at the start of a walk or at the end of a piece.
        covered = np.append(pieces["first"], len(seen.fix))
        lost = np.setdiff1d(np.append(seen.walks, pieces["end"]), covered)
        starts = np.union1d(covered, seen.walks)
        why = self._area.failure(seen, lost, starts[np.searchsorted(starts, lost, side="right")])
        found = [matched, failed(fixes.row[seen.fix[lost]], why)]
        for rows in found:
            fix = np.searchsorted(fixes.row, rows.start)
            rows.admitted_by[:] = np.where(stretches.is_labelled[fix], "label", "speed")
            rows.is_between_rides[:] = stretches.is_between_rides[fix]
        return [others, *found]

    def _match_untimed(self, fixes: Fixes, used: Bools) -> list[Rows]:
        """A line is one walk: its main piece, if that is nearly all of it.

        The vertices beyond that piece are struck from `used`, and so count as dropped.
        """
        first, failure = split_lines(fixes, self.settings)
        sound = failure == Failure.NONE
        others = failed(fixes.row[first & ~sound], failure[first & ~sound])
        if not sound.any():
            return [others]
        fixes, first = fixes.take(sound), first[sound]
        seen = observe_lines(fixes, first, self.settings)
        pieces, matched = self._decode(fixes, seen)
        line = seen.walk_of(pieces["first"])
        share = (pieces["end"] - pieces["first"]) / np.diff(seen.walks)[line]
        main = share >= self.settings.line_share
        edges = bounds(first)
        for piece, k in zip(pieces[main & (share < 1)], line[main & (share < 1)], strict=True):
            used[fixes.row[edges[k] : seen.fix[piece["first"]]]] = False
            used[fixes.row[seen.fix[piece["end"] - 1] + 2 : edges[k + 1]]] = False
        start = fixes.row[first]
        failure = self._area.failure(seen, seen.walks[:-1], seen.walks[1:])
        failure[line] = Failure.LEAVES_NETWORK
        lost = failed(start, failure)
        for k, gap in zip(line.tolist(), matched.gaps, strict=True):
            if len(gap):
                lost.gaps[k] = np.append(lost.gaps[k], gap)
        for k, trust, nodes in zip(line.tolist(), matched.quality, matched.nodes, strict=True):
            if nodes is not None:
                lost.parts[k] = [*(lost.parts[k] or ()), (float(trust), nodes.tolist())]
        lost.admitted_by[is_labelled(fixes, first)] = "label"
        matched = matched._replace(
            start=start[line],
            quality=matched.quality * share,
            gaps=lost.gaps[line],
            admitted_by=lost.admitted_by[line],
        )
        return [
            others,
            Rows._make(column[main] for column in matched),
            Rows._make(np.delete(column, line[main]) for column in lost),
        ]

    def _follow_labels(self, fixes: Fixes, labels: Objects) -> list[Rows]:
        first = changes(fixes.trace)
        routes, failure = self._labels.follow(labels, first)
        lines = draw_lines(self._segments.arcs, routes, self._projector, self.settings)
        failure = np.where(failure == Failure.NONE, lines.failure, failure)
        certain = np.ones(len(failure))
        rows = failed(fixes.row[first], failure)
        return [rows._replace(**lines._asdict() | {"failure": failure, "quality": certain})]

    def _decode(self, fixes: Fixes, seen: Observations) -> tuple[Records, Rows]:
        """Return the pieces that follow the streets, and a row for each."""
        if self._allowed_m.any():
            windows = steady_windows(self._segments, seen)
            is_beside = keeps_beside(windows, self._allowed_m, len(seen.walks) - 1)
            seen.values["is_beside"] = np.repeat(is_beside, np.diff(seen.walks))
        routes = decode(self._segments, self._n_streets, seen, self.settings)
        # Drawing edits the legs, so it comes last.
        whole, left = (
            is_whole(routes.pieces, seen),
            gaps(self._segments.arcs, routes, seen, self._area),
        )
        trust = quality(self._segments.arcs, routes, seen)
        lines = draw_lines(self._segments.arcs, routes, self._projector, self.settings)
        first = routes.pieces["first"]
        start, noise_m = fixes.row[seen.fix[first]], seen.noise_m[seen.walk_of(first)]
        found: dict[str, Any] = {
            "noise_m": noise_m,
            "quality": trust,
            "is_whole": whole,
            "gaps": left,
        }
        found["is_beside"] = seen.values["is_beside"][first]
        return routes.pieces, failed(start, Failure.NONE)._replace(**found, **lines._asdict())

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.network, self._segments.arcs)
