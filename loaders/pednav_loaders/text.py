"""Turn a text file in any encoding into UTF-8 with plain line ends. All text comes through here."""

import codecs
import logging
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from pednav_loaders import limits
from pednav_loaders.errors import LoadError
from pednav_loaders.files import read_chunks

log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FALLBACK = "pednav-windows-1252"
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def check_encoding(name: str) -> str:
    """Python's name for a text encoding, or an error if there is none."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise LoadError(
            f"{name!r} is not a known encoding. Give --encoding one such as utf-8 or cp1252."
        ) from None
    return codecs.lookup(name).name


def _encoding_of(path: Path, start: bytes, chosen: str | None) -> str | None:
    """What the file marks, else what the user chose, else what the file suggests."""
    chosen = check_encoding(chosen) if chosen else None
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if chosen:
        return chosen
    even, odd = start[0:200:2], start[1:200:2]
    # Padding with NUL fills both places alike.
    if abs(even.count(0) - odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    if declared := _XML_DECLARATION.match(start):
        name = declared[1].decode().lower()
        # A declaration that can be read byte by byte is not in UTF-16, whatever it says.
        try:
            return None if name.startswith("utf") else check_encoding(name)
        except LoadError as error:
            raise LoadError(f"{path}: {error}") from None
    return None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Read one stray byte. The five that Windows-1252 leaves undefined are taken as Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin1"), error.start + 1


codecs.register_error(_FALLBACK, _as_windows_1252)


def _as_utf8(path: Path, chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    for chunk in chain(chunks, [b""]):
        if encoding in (None, "utf-8") and not decoder.getstate()[0] and chunk.isascii():
            yield chunk
            continue
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            if encoding:
                raise LoadError(
                    f"{path}: not valid {encoding} text ({error}). "
                    "Name its encoding with --encoding."
                ) from error
            log.warning(
                "%s has bytes that are not UTF-8, which were read as Windows-1252. If names "
                "look wrong, save it as UTF-8 or, for walks, give --encoding.",
                path.name,
            )
            decoder.errors = _FALLBACK
            text = decoder.decode(chunk, final=not chunk)
        yield text.encode(errors="replace")


def read_text(path: Path, encoding: str | None = None, size: int = limits.MIB) -> Iterator[bytes]:
    """The file as UTF-8 in pieces of whole characters, with `\\n` line ends and no mark."""
    chunks = read_chunks(path, size)
    start = next(chunks, b"")
    encoding = _encoding_of(path, start, encoding)
    after_return = False
    for piece in _as_utf8(path, chain([start.removeprefix(codecs.BOM_UTF8)], chunks), encoding):
        if after_return:
            piece = piece.removeprefix(b"\n")
        after_return = piece.endswith(b"\r")
        if b"\r" in piece:
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not piece.isascii():
            piece = piece.replace(codecs.BOM_UTF8, b"")  # files joined end to end keep theirs
        if piece:
            yield piece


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
