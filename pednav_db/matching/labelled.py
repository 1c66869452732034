"""Traces that come already matched, as sequences of the network's own node ids."""

import numpy as np
import pandas as pd

from pednav_db.arrays import Bools, Ints, Objects
from pednav_db.matching.compiled import Records
from pednav_db.matching.failures import Failure
from pednav_db.matching.groups import bounds, changes, numbered, ranks
from pednav_db.matching.viterbi import LEG, PIECE, Routes
from pednav_db.network.model import Network


class Labels:
    """Finds junctions by label, and the shortest street between two of them."""

    def __init__(self, network: Network, arcs: Records) -> None:
        labels = pd.Series(network.junction_label, dtype=object).dropna().drop_duplicates()
        self._junction = dict(zip(labels, labels.index, strict=True))

        streets = network.streets
        self._n_junctions = len(streets.xy)
        ends = np.column_stack([streets.source, streets.target]).astype(np.int64)
        pair = (ends * self._n_junctions + ends[:, ::-1]).ravel()  # by directed street
        self._street = np.lexsort((np.repeat(streets.length_m, 2), pair))
        self._pair = pair[self._street]

        self._arcs = arcs
        self._arc = np.lexsort((arcs["length_m"], arcs["along_m"], arcs["street"]))
        self._first_arc = bounds(changes(arcs["street"][self._arc]))

    def follow(self, labels: Objects, first: Bools) -> tuple[Routes, Ints]:
        """Return a piece and a failure for each sequence. A repeated node counts once."""
        sequence, n = numbered(first), np.count_nonzero(first)
        junction = np.array([self._junction.get(str(label), -1) for label in labels], np.int64)
        moves = np.flatnonzero(changes(junction) & ~first)
        wanted = junction[moves - 1] * self._n_junctions + junction[moves]
        found = np.minimum(np.searchsorted(self._pair, wanted), len(self._pair) - 1)

        failure = np.full(n, Failure.TOO_FEW_FIXES)
        failure[sequence[moves]] = Failure.NONE
        failure[sequence[moves[self._pair[found] != wanted]]] = Failure.NODES_NOT_ADJACENT
        failure[sequence[junction < 0]] = Failure.UNKNOWN_NODE

        sound = failure[sequence[moves]] == Failure.NONE
        street, owner = self._street[found[sound]], sequence[moves[sound]]
        count = np.diff(self._first_arc)[street]
        legs = np.zeros(count.sum(), LEG)
        legs["arc"] = self._arc[np.repeat(self._first_arc[street], count) + ranks(count)]
        legs["to_m"] = self._arcs["length_m"][legs["arc"]]

        pieces = np.zeros(n, PIECE)
        edges = np.searchsorted(np.repeat(owner, count), np.arange(n + 1))
        pieces["first_leg"], pieces["end_leg"] = edges[:-1], edges[1:]
        return Routes(pieces, legs), failure
