"""Reading the sources of a load, in a thread that runs ahead of the one that stores them."""

import logging
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain, groupby
from operator import itemgetter

from pednav_db._util.workers import read_ahead
from pednav_db.store.erasures import Erasures
from pednav_loaders.walks import Batch, Source, WalkOptions, read_walks

log = logging.getLogger(__name__)

_ROWS_AHEAD = 50_000  # small files are handed over together, since each handover is a wait
_ROWS_A_FILE = 100  # what a file counts for besides its rows, so that empty ones add up too


@dataclass(eq=False)
class Reading:
    """What became of one source. The counts are final once its last batch has been taken."""

    source: Source
    replaces: int | None  # the source that holds the same content, read with other options
    n_kept: int = 0
    n_left_out: int = 0  # fixes and router routes of erased walkers

    @property
    def is_dropped(self) -> bool:
        """A file that holds only an erased walker is often named after them."""
        findings = self.source.findings
        is_passed_over = findings and self.source.name in findings.passed_over
        return bool(is_passed_over or (self.n_left_out and not self.n_kept))


_Item = tuple[Reading, Batch | None]  # None marks the start, so that an empty source shows too


class Reader:
    """`held` gives the id of each digest in the study, and the options that it was read with."""

    def __init__(
        self,
        options: WalkOptions,
        chosen: str,
        held: Mapping[str, tuple[int, str | None]],
        role: str,
        erased: Erasures,
    ) -> None:
        self._options, self._chosen, self._held = options, chosen, held
        self._role, self._erased = role, erased
        self.n_known = 0  # sources that were not read, as they would add nothing

    def read(
        self, sources: Generator[Source, None, None], *, is_ahead: bool
    ) -> Iterator[tuple[Reading, Iterator[Batch]]]:
        """One thread serves all sources, since a new one takes longer than a small file does."""
        # Closed in turn if the load fails, so that no unpacked zip stays on the disk.
        with closing(sources), ExitStack() as running:
            items = self._items(sources)
            if is_ahead:
                ahead = running.enter_context(closing(read_ahead(_gathered(items))))
                items = chain.from_iterable(ahead)
            for reading, own in groupby(items, itemgetter(0)):
                yield reading, filter(None, map(itemgetter(1), own))

    def _items(self, sources: Iterable[Source]) -> Iterator[_Item]:
        taken = set()
        for source in sources:
            source_id, its_options = self._held.get(source.digest, (None, None))
            if its_options == self._chosen or source.digest in taken:
                self.n_known += 1
                continue
            if source_id is not None:
                why = "was loaded with other options" if its_options else "may lack fixes"
                log.warning("%s %s, and is read afresh.", source.name, why)
            yield (reading := Reading(source, source_id)), None
            for batch in read_walks(source, self._options):
                yield reading, self._admitted(batch, reading)
            if not reading.is_dropped:
                taken.add(source.digest)

    def _admitted(self, batch: Batch, reading: Reading) -> Batch:
        is_kept = ~self._erased.covers(batch.fixes, self._role)
        reading.n_kept += (n_kept := int(is_kept.sum()))
        reading.n_left_out += len(is_kept) - n_kept
        if n_kept == len(is_kept):
            return batch
        rows = None if batch.rows is None else batch.rows[is_kept]
        return replace(batch, fixes=batch.fixes.filter(is_kept), rows=rows)


def _gathered(items: Iterator[_Item]) -> Iterator[list[_Item]]:
    some, n_rows = [], 0
    for reading, batch in items:
        some.append((reading, batch))
        n_rows += len(batch.fixes) + len(batch.unusable) if batch else _ROWS_A_FILE
        if n_rows >= _ROWS_AHEAD:
            yield some
            some, n_rows = [], 0
    yield some
