"""Keyword options of `Study`'s methods, and the errors of the readers, in the package's terms."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from typing import Any, TypeVar

from pednav_db._util.files import refuse_urls
from pednav_db.errors import InputError, OptionError
from pednav_loaders import LoadError

Owner = TypeVar("Owner")


def explaining_typos(owner: type[Owner]) -> type[Owner]:
    """Make the public methods of a class answer an unknown keyword with their own."""
    for name, method in vars(owner).items():
        if not name.startswith("_") and inspect.isfunction(method):
            setattr(owner, name, _explaining(method))
    return owner


def _explaining(method: Callable[..., Any]) -> Callable[..., Any]:
    spec = inspect.getfullargspec(method)
    known = [*spec.args, *spec.kwonlyargs]

    @wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in known:
                near = get_close_matches(name, known[1:], 1)
                hint = f" Did you mean {near[0]}?" if near else ""
                raise OptionError(
                    f"{method.__name__} has no option {name!r}.{hint} It takes "
                    f"{', '.join(known[1:]) or 'none'}."
                )
        return method(*arguments, **keywords)

    return method if spec.varkw else call


def listed(given: Any) -> list[Any]:
    """None, one name or many, as a list. A text is one name, not its letters."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def each(inputs: Any) -> list[Any]:
    """One path or frame, or lists of them, as a flat list."""
    if isinstance(inputs, list | tuple | set | Iterator):
        return [item for part in inputs for item in each(part)]
    refuse_urls(inputs)
    return [] if inputs is None else [inputs]


@contextmanager
def readers_errors() -> Iterator[None]:
    """Callers catch PednavError, of which the readers know nothing."""
    try:
        yield
    except LoadError as error:
        raise InputError(str(error)) from error
