"""Stream the elements of an XML file, with line numbers. Entities and deep nesting are refused."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from pednav_loaders import limits
from pednav_loaders.errors import CutShortError, LoadError
from pednav_loaders.text import read_text

# With small pieces, elements are freed before the garbage collector has to scan them again.
_PIECE_BYTES = 16_384
_FIRST_TAG = re.compile(rb"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!DOCTYPE\s+)?([\w:.-]+)", re.S)


@dataclass(eq=False, slots=True)
class Element:
    """An element, named without its namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    children: "list[Element]" = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find_all(self, *tags: str) -> "Iterator[Element]":
        """The elements with these tags at any depth below, in document order."""
        for child in self.children:
            if child.tag in tags:
                yield child
            elif child.children:
                yield from child.find_all(*tags)

    def text_of(self, tag: str) -> str | None:
        """The text of the first child with this tag."""
        return next((child.text or None for child in self.children if child.tag == tag), None)

    def within(self, *tags: str) -> "Element":
        """The nearest enclosing element with one of these tags, or else the root."""
        element = self
        while element.parent and element.tag not in tags:
            element = element.parent
        return element


def root_tag(start: bytes) -> str | None:
    """The lower-case name of the root, if the text begins as XML."""
    found = _FIRST_TAG.match(start)
    return found[1].decode().rpartition(":")[2].lower() if found else None


def read_elements(
    path: Path, wanted: Collection[str], encoding: str | None = None, *, root: str
) -> Iterator[Element]:
    """Yield each wanted element at its end tag. Parents do not keep these, so memory stays flat."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack: list[Element] = []
    complete: list[Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(stack) >= limits.MAX_DEPTH:
            raise LoadError(f"{path}: XML nested over {limits.MAX_DEPTH} deep. Export it again.")
        tag, parent = name.rpartition(":")[2], stack[-1] if stack else None
        if parent is None and tag.lower() != root.lower():
            raise LoadError(f"{path}: its XML starts with <{tag}>, not <{root}>. Export it again.")
        stack.append(Element(tag, attributes, parser.CurrentLineNumber, parent))

    def end(_name: str) -> None:
        element = stack.pop()
        if element.tag in wanted:
            complete.append(element)
        elif stack:
            stack[-1].children.append(element)

    def add_text(text: str) -> None:
        if stack[-1].pieces or not text.isspace():
            stack[-1].pieces.append(text)

    def refuse_entity(*_: object) -> None:
        raise LoadError(f"{path}: declares XML entities, which are not read. Remove its DOCTYPE.")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entity
    is_read = False
    try:
        for number, piece in enumerate(read_text(path, encoding, _PIECE_BYTES)):
            if number == 0:
                # Some devices write blank lines above the declaration, where XML allows none.
                piece = re.sub(rb"\A(\s*)(<\?xml[^>]*>)", rb"\2\1", piece)
            parser.Parse(piece.rstrip(b"\x00\x1a"))
            yield from complete
            complete.clear()
        is_read = True
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise (CutShortError if is_read else LoadError)(
            f"{path}, line {error.lineno}: not well-formed XML "
            f"({expat.ErrorString(error.code)}). Is the file complete?"
        ) from error
    yield from complete
