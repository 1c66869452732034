"""Open files as bytes, through gzip, bzip2, xz or zip, within the size limits of `limits`."""

import lzma
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from xopen import xopen

from pednav_loaders import limits
from pednav_loaders.errors import CutShortError, LoadError, NoPositionsError

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_PAPERWORK = re.compile(
    r"^(read_?me|licen[cs]e|copying|notice|changelog|citation)(\b|_)|\.(shp|aux)\.xml$", re.I
)
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def _uncompressed_name(path: Path) -> Path:
    return Path(path.stem) if path.suffix.lower() in _COMPRESSED_SUFFIXES else path


def suffix_of(path: Path) -> str:
    """The lower-case extension that tells the format: `.csv` for `Walks.CSV.gz`."""
    return _uncompressed_name(path).suffix.lower()


def stem_of(path: Path) -> str:
    """The name without its extensions: `Walks` for `Walks.CSV.gz`."""
    return _uncompressed_name(path).stem


def is_hidden(name: str) -> bool:
    """Whether a file or folder is a by-product of an operating system or of an open workbook."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def _refuse(error: OSError) -> None:
    raise error


def data_files(folder: Path) -> Iterator[Path]:
    """The files at any depth in order of name, less hidden ones, READMEs and licences."""
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=_refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # links can make a loop
            folders.clear()
            continue
        seen.add(real)
        # A file geodatabase is a folder that counts as one file.
        files += [name for name in folders if name.lower().endswith(".gdb")]
        folders[:] = sorted(name for name in set(folders) - set(files) if not is_hidden(name))
        for name in sorted(files):
            if not (is_hidden(name) or _PAPERWORK.search(name)):
                yield Path(parent, name)


def require_content(path: Path) -> None:
    """Raise unless the path is a folder, or a file with something in it."""
    if not path.exists():
        raise LoadError(f"{path}: no such file or folder.")
    if path.is_file() and path.stat().st_size == 0:
        raise NoPositionsError(f"{path}: the file is empty.")


def check_ratio(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > limits.FREE_BYTES + limits.MAX_COMPRESSION_RATIO * path.stat().st_size:
        raise LoadError(
            f"{path}: unpacks to over {limits.MAX_COMPRESSION_RATIO} times its size. "
            "If you trust it, unpack it yourself and load the contents."
        )


@contextmanager
def unpacked(path: Path) -> Iterator[BinaryIO]:
    """The content as bytes. xopen is not told the name, so that it goes by the first bytes."""
    try:
        with path.open("rb") as raw, open(raw.fileno(), "rb", closefd=False) as nameless:
            yield xopen(nameless, "rb", threads=0)
    except (LoadError, MemoryError):
        raise
    except Exception as error:  # each decompressor has errors of its own
        kind = CutShortError if isinstance(error, EOFError) else LoadError
        raise kind(f"{path}: cannot be read ({error}). Is the file complete?") from error


def read_chunks(path: Path, size: int = limits.MIB) -> Iterator[bytes]:
    """The content in pieces of `size` bytes."""
    with unpacked(path) as file:
        while chunk := file.read(size):
            check_ratio(path, file.tell())
            yield chunk


def read_start(path: Path, size: int = 4096) -> bytes:
    """The first bytes of the decompressed content."""
    return next(read_chunks(path, size), b"")


def check_whole_size(path: Path, size: int) -> None:
    """Raise if `size` bytes are too many for a format that cannot be streamed."""
    if size > limits.MAX_WHOLE_FILE_BYTES:
        raise LoadError(
            f"{path}: over {limits.MAX_WHOLE_FILE_BYTES // limits.MIB} MiB, the limit for this "
            "format. Split it, or save it as CSV, Parquet or GeoPackage."
        )


def check_rows(name: object, n_rows: int, most: float) -> None:
    if n_rows > most:
        raise LoadError(
            f"{name}: has over {most:,.0f} values to read, which is the limit. Cut it to the "
            "study's area, and to the period that you need."
        )


def join_whole(path: Path, chunks: Iterator[bytes]) -> bytes:
    """All the chunks of a file as one piece, if that is within the limit."""
    whole = bytearray()
    for chunk in chunks:
        whole += chunk
        check_whole_size(path, len(whole))
    return bytes(whole)


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip if its declared sizes are within the limits. zipfile never unpacks beyond them."""
    try:
        archive = zipfile.ZipFile(path)
    except (*DAMAGE, NotImplementedError, ValueError) as error:
        # A zip's directory is at its end, so a truncated download raises BadZipFile.
        kind = CutShortError if isinstance(error, zipfile.BadZipFile) else LoadError
        raise kind(f"{path}: not a readable zip ({error}). Is the file complete?") from error
    with archive:
        size = sum(member.file_size for member in archive.infolist())
        if len(archive.infolist()) > limits.MAX_ZIP_MEMBERS or size > limits.MAX_ZIP_BYTES:
            raise LoadError(
                f"{path}: holds over {limits.MAX_ZIP_MEMBERS:,} files or "
                f"{limits.MAX_ZIP_BYTES >> 30} GiB. Unpack it yourself and load the folder."
            )
        check_ratio(path, size)
        yield archive


@contextmanager
def unzipped(path: Path, is_excluded: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """A private temporary folder with the zip's contents, removed on exit."""
    with open_zip(path) as archive, tempfile.TemporaryDirectory(prefix="pednav-") as folder:
        for member in archive.infolist():
            parts = PurePosixPath(member.filename.replace("\\", "/").lstrip("/")).parts
            if ".." in parts:
                raise LoadError(f"{path}: {member.filename!r} points outside the zip.")
            if member.is_dir() or not parts or any(map(is_hidden, parts)):
                continue
            if is_excluded(Path(*parts)):
                continue
            if member.flag_bits & 1:
                raise LoadError(f"{path}: needs a password. Unpack it and load the folder.")
            # A colon would name a drive on Windows.
            target = Path(folder, *(part.replace(":", "_") for part in parts))
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, target.open("xb") as file:
                    shutil.copyfileobj(packed, file)
            except (*DAMAGE, NotImplementedError) as error:
                raise LoadError(f"{path}: cannot unpack {member.filename} ({error}).") from error
        yield Path(folder)


@contextmanager
def known_as(path: Path, name: str) -> Iterator[None]:
    """In error messages, replace a temporary file's path with the name that the user knows."""
    try:
        yield
    except LoadError as error:
        raise type(error)(str(error).replace(str(path), name)) from error
