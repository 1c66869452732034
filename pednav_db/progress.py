"""How a step tells its caller how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Advance = Callable[[int], None]
# Called with a task's name and its size (None if unknown); gives a function that takes work done.
Progress = Callable[[str, int | None], AbstractContextManager[Advance]]


@contextmanager
def silent(task: str, total: int | None) -> Iterator[Advance]:
    yield lambda done: None
