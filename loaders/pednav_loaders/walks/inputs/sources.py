"""Find the files and frames of walks among a user's inputs, through folders and zips."""

import hashlib
import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pednav_loaders import limits
from pednav_loaders.errors import CutShortError, LoadError, NoPositionsError
from pednav_loaders.files import data_files, known_as, require_content, stem_of, suffix_of, unzipped
from pednav_loaders.walks import formats
from pednav_loaders.walks.formats import frames, geolife
from pednav_loaders.walks.inputs.findings import Findings
from pednav_loaders.walks.inputs.known_rows import KnownRows
from pednav_loaders.walks.people.owners import find_owner, is_fixed_name, partition_of
from pednav_loaders.walks.raw_table import RawTable

log = logging.getLogger(__name__)

_ZIP_SUFFIXES = (".zip", ".kmz")
# The files beside a main file that hold part of its data.
_SIDECARS = {".shp": (".dbf", ".shx", ".prj", ".cpg"), ".mif": (".mid",), ".tab": (".dat", ".map")}
_BY_PRODUCTS = {".sbn", ".sbx", ".qix", ".qmd", ".qml", ".qpj", ".xsd", ".gfs", ".id", ".md"}.union(
    *_SIDECARS.values()
)
_TOLD_BY_CONTENT = ("", ".log", ".xml")


@dataclass(frozen=True, kw_only=True)
class Source:
    """One file or frame of walks."""

    name: str
    digest: str  # of the content, so a renamed copy is the same source
    content: Path | RawTable
    stem: str
    person: str | None = None  # the name of its subfolder, where each person has one
    owner: str | None = None  # otherwise the walker guessed from its file or export name
    partitions: dict[str, str] = field(default_factory=dict)  # its folders named key=value
    # Shared by the sources of one load, so that a thousand files give one warning.
    warned: set[str] = field(default_factory=set)
    findings: Findings | None = None  # of the folder or zip that it was found in
    known: KnownRows | None = None  # of a table that may have been read before it grew

    def warn(self, topic: str, message: str) -> None:
        if topic not in self.warned:
            self.warned.add(topic)
            log.warning("%s: %s", self.name, message)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    for suffix in _SIDECARS.get(suffix_of(path), ()):
        files += [path.with_suffix(suffix), path.with_suffix(suffix.upper())]
    if user := geolife.user_folder(path):
        digest.update(os.fsencode(user.name))  # the folder is all that says whose it is
        files.append(user / geolife.LABELS)
    for file in filter(Path.is_file, files):
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()


def _printable(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")


def _label(part: str) -> str:
    return _printable(Path(part).stem if part.lower().endswith(_ZIP_SUFFIXES) else part)


class _Search:
    """Goes through the inputs of one load. A file's `name` is its path, also inside a zip."""

    def __init__(self, exclude: Iterable[str] | str, n_inputs: int) -> None:
        self._n_inputs = n_inputs
        self.warned: set[str] = set()
        self.patterns = dict.fromkeys([exclude] if isinstance(exclude, str) else exclude, False)
        self._findings: Findings | None = None
        self._top = 0  # the folders above the input

    def _is_excluded(self, name: Path) -> bool:
        """Whether an --exclude pattern matches a file or folder at any depth, or a path to one."""
        for pattern in self.patterns:
            inner = "/".join(name.absolute().parts[self._top :])
            text = str(pattern).replace("\\", "/").removeprefix("./").strip("/").lower()
            paths = (f"/{inner}/".lower(), f"/{name.as_posix()}/".lower())
            if fnmatchcase(paths[0], f"*/{text}/*") or paths[1].lstrip("/").startswith(f"{text}/"):
                self.patterns[pattern] = True
                return True
        return False

    def of_input(self, path: Path) -> Iterator[Source]:
        self._top = len(path.absolute().parts) - 1
        if self._is_excluded(path):
            return
        is_folder = path.is_dir() and suffix_of(path) != ".gdb"
        is_many = is_folder or suffix_of(path) in _ZIP_SUFFIXES
        self._findings = findings = Findings() if is_many else None
        found = []
        for source in self._at(path, path, None, 0):
            found.append(source.name)
            yield source
        if findings:
            findings.report(str(path))
        if not found:
            raise LoadError(f"{path}: holds no file of walks, such as CSV, GPX or a shapefile.")
        if findings and findings.passed_over.keys() >= set(found):
            raise findings.passed_over[found[0]]

    def _in_folder(
        self, folder: Path, name: Path, fork: int | None, depth: int
    ) -> Iterator[Source]:
        files = []
        for file in (file.relative_to(folder) for file in data_files(folder)):
            is_labels = (
                file.name == geolife.LABELS and (folder / file.parent / geolife.TRACES).is_dir()
            )
            is_marker = file.name.startswith("_") and not file.suffix  # as Spark leaves
            if is_labels or is_marker or suffix_of(file) in _BY_PRODUCTS:
                continue
            if self._is_excluded(name / file):
                continue
            if suffix_of(file) in (*formats.SUFFIXES, *_ZIP_SUFFIXES, *_TOLD_BY_CONTENT):
                files.append(file)
            elif self._findings:
                why = NoPositionsError(f"not of a kind that holds walks ({suffix_of(file)}).")
                self._findings.passed_over[_printable(str(name / file))] = why
        # `fork` is the depth at which the files' paths diverge. Folders from there may be people.
        if fork is None and len(files) > 1:
            level = len(Path(os.path.commonpath([file.parent for file in files])).parts)
            fork = len(name.absolute().parts) + level
        for file in files:
            try:
                yield from self._at(folder / file, name / file, fork, depth)
            except (NoPositionsError, CutShortError) as error:
                assert self._findings
                self._findings.passed_over[_printable(str(name / file))] = error

    def _at(self, path: Path, name: Path, fork: int | None, depth: int) -> Iterator[Source]:
        with known_as(path, _printable(str(name))):
            require_content(path)
            if path.is_dir() and suffix_of(path) != ".gdb":
                yield from self._in_folder(path, name, fork, depth)
            elif not (path.is_file() or path.is_dir()):
                raise LoadError(f"{path}: is a pipe or a device. Save the walks to a file first.")
            elif suffix_of(path) in _ZIP_SUFFIXES:
                if depth == limits.MAX_ZIP_DEPTH:
                    raise LoadError(f"{path}: zips nested over {depth} deep. Unpack them yourself.")
                with unzipped(path, lambda member: self._is_excluded(name / member)) as folder:
                    yield from self._in_folder(folder, name, fork, depth + 1)
            else:
                yield self._source(path, name, fork)

    def _source(self, path: Path, name: Path, fork: int | None) -> Source:
        folders = [_label(part).strip("/\\") for part in name.absolute().parent.parts]
        fork, stem = len(folders) if fork is None else fork, _printable(stem_of(path))
        owner, told_by = find_owner(folders[:fork], folders[fork:], stem)
        if self._n_inputs == 1 and not (self._findings or is_fixed_name(stem)):
            owner = stem  # a lone file shares its walker with no other, so keep its whole name
        if is_fixed_name(stem):  # as the document in a KMZ is always doc.kml
            stem = next(
                (part for part in reversed(folders) if part and not is_fixed_name(part)), stem
            )
        return Source(
            name=_printable(str(name)),
            digest=_digest(path),
            content=path,
            stem=stem,
            person=owner if told_by == "folder" else None,
            owner=owner if told_by != "folder" and owner != stem else None,
            partitions=dict(filter(None, map(partition_of, folders))),
            warned=self.warned,
            findings=self._findings,
        )


def find_sources(
    inputs: Iterable[Any] | Any, exclude: Iterable[str] | str = ()
) -> Iterator[Source]:
    """The sources in paths, folders, zips and frames. Each is valid until the next is asked for.

    What `read_walks` passed over in a folder or zip is reported after its last source.
    """
    is_single = isinstance(inputs, str | os.PathLike) or frames.is_frame(inputs)
    inputs = list(inputs) if isinstance(inputs, Iterable) and not is_single else [inputs]
    search = _Search(exclude, len(inputs))
    for given in inputs:
        if isinstance(given, str | os.PathLike):
            path = Path(given).expanduser()
            try:
                yield from search.of_input(path)
            except OSError as error:
                raise LoadError(f"{error.filename or path}: {error.strerror}.") from error
        elif frames.is_frame(given):
            raw, digest = frames.open_frame(given)
            name = f"frame-{digest[:8]}"
            yield Source(name=name, digest=digest, content=raw, stem=name, warned=search.warned)
        else:
            raise LoadError(f"Walks are a path or a DataFrame, not {type(given).__name__}.")
    for pattern, has_fitted in search.patterns.items():
        if not has_fitted:
            log.warning("--exclude %r fits no file or folder.", pattern)
