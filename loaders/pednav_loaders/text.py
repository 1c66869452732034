"""Turn a text file in any encoding into UTF-8 with plain line ends. All text comes through here."""

import codecs
import io
import json
import logging
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from pednav_loaders import limits
from pednav_loaders.errors import LoadError
from pednav_loaders.files import check_ratio, read_start, unpacked

log = logging.getLogger(__name__)

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_STRAY = re.compile("[\udc80-\udcff]")  # how Python keeps a byte that is not UTF-8
_NOT_UTF8 = (
    "%s has bytes that are not UTF-8, which were read as Windows-1252. If names look wrong, save "
    "it as UTF-8, or give --encoding."
)


def check_encoding(name: str) -> str:
    """Python's name for a text encoding, or an error if there is none."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise LoadError(
            f"{name!r} is not a known encoding. Give --encoding one such as utf-8 or cp1252."
        ) from None
    return codecs.lookup(name).name


def read_text(path: Path, encoding: str | None = None, size: int = limits.MIB) -> Iterator[bytes]:
    """The file as UTF-8 in pieces of `size` characters, with `\\n` line ends and no mark."""
    # Only the kinds of Unicode are detected. A guess at a code page misreads short files.
    found, declared = json.detect_encoding(start := read_start(path)), _DECLARED.match(start)
    found = re.sub("utf-32-.*", "utf-8", found)  # which is a logger's padding with NUL
    try:
        named = check_encoding(encoding or (declared[1].decode() if declared else found))
    except LoadError as error:
        raise LoadError(f"{path}: {error}") from None
    named = found if found in ("utf-8-sig", "utf-16", "utf-32") else named  # it has a mark
    errors, is_warned = "surrogateescape" if named == "utf-8" and not encoding else "strict", False
    with unpacked(path) as file, io.TextIOWrapper(file, named, errors) as text:
        try:
            while piece := text.read(size):
                check_ratio(path, file.tell())
                if not piece.isascii():  # files that were joined end to end keep their marks
                    piece, n_stray = _STRAY.subn(_as_windows_1252, piece.replace("\ufeff", ""))
                    if n_stray and not is_warned:
                        log.warning(_NOT_UTF8, path.name)
                        is_warned = True
                yield from filter(None, [piece.encode(errors="replace")])
        except UnicodeError as error:
            remedy = "If it is text, name its --encoding."
            raise LoadError(f"{path}: not valid {named} text ({error}). {remedy}") from error


def _as_windows_1252(stray: re.Match[str]) -> str:
    """The five bytes that it leaves undefined are taken as Latin-1."""
    byte = stray[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin1")


def read_whole_lines(
    path: Path, encoding: str | None = None, size: int = limits.MIB
) -> Iterator[tuple[int, bytes]]:
    """Runs of lines as UTF-8 without the last line end, each with the number of its first line."""
    number, rest = 1, b""
    for piece in chain(read_text(path, encoding, size), [b"\n"]):
        lines, end, rest = (rest + piece).rpartition(b"\n")
        if len(rest) > limits.MAX_LINE_BYTES:
            raise LoadError(f"{path}: has a line of over {limits.MAX_LINE_BYTES >> 20} MiB.")
        if end:
            yield number, lines
            number += lines.count(b"\n") + 1


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line with its number."""
    for number, lines in read_whole_lines(path, encoding):
        yield from enumerate(lines.decode().split("\n"), number)
