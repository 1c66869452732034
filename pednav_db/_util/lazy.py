"""Names that a package imports on first use, so that a light command loads no heavy library."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any


def on_first_use(package: str, **modules: str) -> Callable[[str], Any]:
    """A `__getattr__` for a package. Each keyword gives the module in it that has that name."""

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return find


def every_name(package: str) -> Callable[[], list[str]]:
    """A `__dir__` for such a package, so that completion offers what is not imported yet."""
    return lambda: sorted({*vars(module := import_module(package)), *module.__all__})


@contextmanager
def importing_meanwhile(modules: Iterable[str]) -> Iterator[None]:
    """Around a wait for another process. A failed import is left for its user to meet."""
    with ThreadPoolExecutor(1) as thread:
        for module in modules:
            thread.submit(import_module, module)
        yield
