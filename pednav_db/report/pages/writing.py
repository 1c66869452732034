"""Putting a page and its pictures into a folder that may hold an earlier page, and other files."""

import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from pednav_db.errors import InputError
from pednav_db.report.data.findings import Findings
from pednav_db.report.figures.gallery import gallery
from pednav_db.report.figures.maps import Pictures, pictures
from pednav_db.report.pages.page import is_foreign, page
from pednav_loaders.drafts import scratch_in

# Lists what a page wrote in a folder, so that the next one removes those files and no other.
LIST = "written-by-pednav.txt"
_LISTED = re.compile(r"[a-z0-9_-]+\.(?:svg|png|csv)")


def write_report(findings: Sequence[Findings], out: Path, tiles: str | None = None) -> Path:
    """Write `index.html`, `figures/` and `maps/`, whole or not at all. Gives the page's path."""
    if not findings:
        raise InputError("A report needs at least one study.")
    plates, maps = gallery(findings), list[Pictures]()
    for study in findings:
        first = 1 + sum(len(each.stems) for each in maps)
        maps.append(pictures(study.backdrop, study.maps, first=first))
    figures = {
        f"{plate.stem}.{kind}": content
        for row in plates.values()
        for plate in filter(None, row)
        for kind, content in (("svg", plate.svg), ("csv", plate.csv))
    }
    html = page(findings, plates, [each.stems for each in maps], tiles)
    files = {name: content for each in maps for name, content in each.files.items()}
    return publish(Path(out) / "index.html", html, figures=figures, maps=files)


def publish(index: Path, html: str, **folders: dict[str, bytes]) -> Path:
    """Write the page and the files of each folder beside it, whole or not at all."""
    try:
        _publish(index, html, {index.with_name(name): files for name, files in folders.items()})
    except OSError as error:
        raise InputError(
            f"Cannot write in {index.parent}: {error.strerror or error}. Choose another place."
        ) from error
    return index


def _publish(index: Path, html: str, folders: dict[Path, dict[str, bytes]]) -> None:
    earlier = {folder: _earlier(index, folder, list(files)) for folder, files in folders.items()}
    moves = []
    with ExitStack() as scratches, ExitStack() as undo:
        # Each file is made within its own folder, since they may give different access.
        for folder, contents in folders.items():
            folder.mkdir(parents=True, exist_ok=True)
            scratch = scratches.enter_context(scratch_in(folder))
            for file, content in (contents | {LIST: _listing(contents)}).items():
                (scratch / file).write_bytes(content)
            # The list leaves after the old figures and comes before the new ones, so that a job
            # killed between two moves leaves no figure unlisted.
            old = [path for file in (*earlier[folder], LIST) if (path := folder / file).is_file()]
            moves += [(path, scratch / f"old-{path.name}") for path in old]
            moves += [(scratch / file, folder / file) for file in (LIST, *contents)]
        draft = scratches.enter_context(scratch_in(index.parent)) / index.name
        draft.write_bytes(html.encode())
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        draft.replace(index)
        undo.pop_all()


def _listing(names: Iterable[str]) -> bytes:
    return "".join(f"{name}\n" for name in sorted(names)).encode()


def _earlier(index: Path, folder: Path, names: list[str]) -> list[str]:
    """The files of an earlier page. Raises if writing would replace anything else."""
    listing = folder / LIST
    lines = listing.read_text(encoding="utf-8", errors="replace") if listing.exists() else ""
    earlier = [name for name in lines.split() if _LISTED.fullmatch(name)]
    foreign = [folder / name for name in names if name not in earlier and (folder / name).exists()]
    foreign += [index] if is_foreign(index) else []
    if foreign:
        raise InputError(
            f"{foreign[-1]} is not from an earlier page, and this one would replace it. Move "
            "it, or choose another folder with --out."
        )
    return earlier
