"""Stream JSON of any size as small documents of the same shape.

A value that fits the read buffer is decoded whole. A larger array or object is split: each batch
of its members is wrapped in the same brackets, with the scalar members that came before it. So a
reader sees `{"user": 1, "fixes": [...]}` many times over, and never holds all the fixes.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pednav_loaders import limits
from pednav_loaders.errors import CutShortError, LoadError
from pednav_loaders.files import join_whole
from pednav_loaders.text import read_text

_GAP = re.compile(r"[\s\x00\x1a\x1e]*")
_DECODER = json.JSONDecoder(strict=False)
_TOO_LARGE = object()
_RUN = 1000  # members of an array in one document
# What is left where a file stops in the middle of a word, a number or a string.
_STUMP = re.compile(r'[\w.+\\-]{0,6}[\s\x00]*|"([^"\\]|\\.)*+\\?', re.S)


class _Scanner:
    def __init__(self, path: Path, pieces: Iterator[bytes], whole: str = "") -> None:
        self._path, self._pieces = path, pieces
        self._text, self._at, self._line, self._has_more = whole, 0, 1, not whole

    def peek(self) -> str:
        """The next non-space character, after refilling the buffer to a full window beyond it."""
        while True:
            self._at = _GAP.match(self._text, self._at).end()  # type: ignore[union-attr]
            if not self._has_more or len(self._text) - self._at >= limits.JSON_WINDOW_BYTES:
                return self._text[self._at : self._at + 1]
            piece = next(self._pieces, b"")
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + piece.decode(), 0
            self._has_more = bool(piece)

    def _error(self, at: int, why: str) -> LoadError:
        line = self._line + self._text.count("\n", 0, at)
        if not self._has_more and _STUMP.fullmatch(self._text, at):
            return CutShortError(f"{self._path}, line {line}: the JSON is cut short.")
        return LoadError(f"{self._path}, line {line}: not valid JSON ({why}). Export it again.")

    def too_deep(self) -> LoadError:
        return LoadError(f"{self._path}: JSON nested over {limits.MAX_DEPTH} deep.")

    def _take(self, expected: str) -> str:
        if not (found := self.peek()) or found not in expected:
            raise self._error(self._at, f"expecting {' or '.join(expected)}")
        self._at += 1
        return found

    def _whole(self) -> Any:
        first = self.peek()
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except RecursionError:
            raise self.too_deep() from None
        except json.JSONDecodeError as error:
            if self._has_more and first in "[{":
                return _TOO_LARGE
            raise self._error(error.pos, error.msg) from error
        except ValueError as error:
            raise self._error(self._at, "a number is too long") from error
        return value

    def documents(self) -> Iterator[Any]:
        while self.peek():
            value = self._whole()
            yield from self._parts(1) if value is _TOO_LARGE else [value]

    def _parts(self, depth: int) -> Iterator[Any]:
        if depth > limits.MAX_DEPTH:
            raise self.too_deep()
        return self._array(depth) if self._take("[{") == "[" else self._object(depth)

    def _array(self, depth: int) -> Iterator[Any]:
        run: list[Any] = []
        while True:
            if (value := self._whole()) is not _TOO_LARGE:
                run.append(value)
            is_last = value is not _TOO_LARGE and self._take(",]") == "]"
            if run and (is_last or len(run) == _RUN or value is _TOO_LARGE):
                yield run
                run = []
            if value is _TOO_LARGE:
                yield from ([part] for part in self._parts(depth + 1))
                is_last = self._take(",]") == "]"
            if is_last:
                return

    def _object(self, depth: int) -> Iterator[Any]:
        plain: dict[str, Any] = {}
        while True:
            if self.peek() != '"':
                raise self._error(self._at, "expecting a name in double quotes")
            key, _ = self._whole(), self._take(":")
            if (value := self._whole()) is _TOO_LARGE:
                yield from (plain | {key: part} for part in self._parts(depth + 1))
            elif isinstance(value, list | dict):
                yield plain | {key: value}
            elif len(plain) < limits.MAX_JSON_KEYS:
                plain[key] = value
            if self._take(",}") == "}":
                return


def read_documents(path: Path, encoding: str | None = None) -> Iterator[Any]:
    """Each top-level value of JSON or JSON Lines, a large one in parts."""
    return _Scanner(path, read_text(path, encoding, limits.JSON_WINDOW_BYTES)).documents()


def read_whole(path: Path, encoding: str | None = None) -> list[Any]:
    """The same values, each in one piece."""
    scanner = _Scanner(path, iter([]), join_whole(path, read_text(path, encoding)).decode())
    values = inner = list(scanner.documents())
    for _ in range(limits.MAX_DEPTH):
        members = (v.values() if type(v) is dict else v for v in inner if type(v) in (dict, list))
        inner = [member for each in members for member in each if type(member) in (dict, list)]
    if inner:
        raise scanner.too_deep()
    return values
