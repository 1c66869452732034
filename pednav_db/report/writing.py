"""Putting a report into a folder that may hold an earlier report, and other people's files."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pednav_db.errors import InputError
from pednav_db.files import replacing
from pednav_db.report.findings import Findings
from pednav_db.report.gallery import gallery
from pednav_db.report.page import GENERATOR, page

# Lists what the report wrote in figures/, so that the next one removes those files and no other.
_LIST = "written-by-pednav.txt"
_LISTED = re.compile(r"[a-z0-9_-]+\.(?:svg|csv)")


def write_report(findings: Sequence[Findings], out: Path) -> Path:
    """Write `out/index.html` and `out/figures/`, whole or not at all. Gives the page's path."""
    if not findings:
        raise InputError("A report needs at least one study.")
    plates = gallery(findings)
    html = page(findings, plates)
    contents = {
        f"{plate.stem}.{kind}": content
        for row in plates.values()
        for plate in filter(None, row)
        for kind, content in (("svg", plate.svg), ("csv", plate.csv))
    }
    index, folder = Path(out) / "index.html", Path(out) / "figures"
    with replacing(index) as draft:
        earlier = _earlier(index, folder, list(contents))
        draft.write_text(html, encoding="utf-8")
        for name, content in contents.items():
            draft.with_name(name).write_bytes(content)
        folder.mkdir(exist_ok=True)
        # Listed before they are moved, so that a killed job leaves no file unaccounted for.
        _write_list(folder, [*earlier, *contents])
        _swap(folder, draft.parent, old=earlier, new=list(contents))
        _write_list(folder, list(contents))
    return index


def _earlier(index: Path, folder: Path, names: list[str]) -> list[str]:
    """The figures of an earlier report. Raises if writing would replace anything else."""
    listing = folder / _LIST
    lines = listing.read_text(encoding="utf-8", errors="replace") if listing.exists() else ""
    earlier = [name for name in lines.split() if _LISTED.fullmatch(name)]
    foreign = [folder / name for name in names if name not in earlier and (folder / name).exists()]
    if index.exists():
        with index.open(encoding="utf-8", errors="replace") as file:
            foreign += [] if GENERATOR in file.read(1000) else [index]
    if foreign:
        raise InputError(
            f"{foreign[-1]} is not from an earlier report, and this one would replace it. Move "
            "it, or choose another folder with --out."
        )
    return [name for name in earlier if (folder / name).is_file()]


def _write_list(folder: Path, names: list[str]) -> None:
    with replacing(folder / _LIST) as draft:
        draft.write_text("".join(f"{name}\n" for name in sorted(set(names))), encoding="utf-8")


def _swap(folder: Path, scratch: Path, *, old: list[str], new: list[str]) -> None:
    """Move the old files out and the new ones in, and all of them back if one move fails."""
    moves = [(folder / name, scratch / f"old-{name}") for name in old]
    moves += [(scratch / name, folder / name) for name in new]
    with ExitStack() as undo:
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
