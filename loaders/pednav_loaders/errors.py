"""The readers' exception, and two subclasses for files that are skipped in a folder of walks."""

from pednav_loaders.urls import without_passwords


class LoadError(Exception):
    """An input cannot be read. The message names the file, the place in it and the remedy."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(without_passwords(a) if isinstance(a, str) else a for a in arguments))


class NoPositionsError(LoadError):
    """The file is empty, or holds data other than positions."""


class CutShortError(LoadError):
    """The file ends before its format says that it should."""
