"""Stream the elements of an XML file, with line numbers. Entities and deep nesting are refused."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from lxml import etree

from pednav_loaders import limits
from pednav_loaders.errors import CutShortError, LoadError
from pednav_loaders.text import read_text

Element = Any  # lxml's, with its tag stripped of any namespace

_PIECE_BYTES = 16_384
_END = b"<?pednav-end?>"  # fed last, to show that the parser did not stop at a second document
_FIRST_TAG = re.compile(rb"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?([\w:.-]+)", re.S)


def text_of(element: Element | None, tag: str = ".") -> str | None:
    """The trimmed text of the element, or of its first child with this tag."""
    return None if element is None else (element.findtext(tag) or "").strip() or None


def within(element: Element, *tags: str) -> Element:
    """The nearest enclosing element with one of these tags, or else the root."""
    return next(chain(element.iterancestors(*tags), [element.getroottree().getroot()]))


def root_tag(start: bytes) -> str | None:
    """The lower-case name of the root, if the text begins as XML."""
    found = _FIRST_TAG.match(start)
    return found[1].decode().rpartition(":")[2].lower() if found else None


def read_elements(
    path: Path, wanted: Collection[str], encoding: str | None = None, *, root: str
) -> Iterator[Element]:
    """Yield each wanted element at its end tag. Parents do not keep these, so memory stays flat."""
    # It is told to recover, since devices use prefixes that they never declare.
    options = {"recover": True, "huge_tree": True, "remove_comments": True}
    parser = etree.XMLPullParser(
        ("start", "end", "pi"), encoding="utf-8", resolve_entities=False, **options
    )
    depth, line, kept = 0, 1, list[Element]()
    for number, piece in enumerate(chain(read_text(path, encoding, _PIECE_BYTES), [_END])):
        line += piece.count(b"\n")
        if number == 0:  # some devices write blank lines above the declaration
            piece = re.sub(rb"\A(\s*)(<\?xml[^>]*>)", rb"\2\1", piece)
        parser.feed(piece.rstrip(b"\x00\x1a"))
        if piece is _END:
            with suppress(etree.XMLSyntaxError):  # which is in the log too
                parser.close()
        for error in list(parser.feed_error_log.filter_from_fatals())[:1]:
            kind = CutShortError if error.line >= line and piece is _END else LoadError
            raise kind(
                f"{path}, line {error.line}: not well-formed XML ({error.message}). Is the file "
                "complete?"
            )
        for event, element in parser.read_events():
            depth += (event == "start") - (event == "end")
            if event == "start":
                element.tag = element.tag.rpartition("}")[2].rpartition(":")[2]
                if not 1 < depth <= limits.MAX_DEPTH:
                    _check(path, element, root)
            elif element.tag in wanted:
                for done in kept:  # not the latest, since the parser may still be writing its tail
                    done.getparent().remove(done)
                yield from (kept := [element])
            elif event == "pi" and piece is _END:
                return
    raise LoadError(f"{path}: goes on after </{root}>. Save each document as a file of its own.")


def _check(path: Path, element: Element, root: str) -> None:
    if element.getparent() is not None:
        raise LoadError(f"{path}: XML nested over {limits.MAX_DEPTH} deep. Export it again.")
    if element.tag.lower() != root.lower():
        raise LoadError(f"{path}: starts with <{element.tag}>, not <{root}>. Export it again.")
    if (declared := element.getroottree().docinfo.internalDTD) and declared.entities():
        raise LoadError(f"{path}: declares XML entities, which are not read. Remove its DOCTYPE.")
