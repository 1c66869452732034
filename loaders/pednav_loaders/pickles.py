"""Read pickles of plain data without running anything they name.

NumPy's own constructors trust the state a pickle hands them, so even those are replaced by
stand-ins that accept only numbers, text and lists of plain objects.
"""

import collections
import io
import os
import pickle
import pickletools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from pednav_loaders import limits
from pednav_loaders.errors import LoadError
from pednav_loaders.files import join_whole, read_chunks, require_content

PICKLE_SUFFIXES = (".pk", ".pkl", ".pickle", ".picklez")
_OPCODES = {opcode.code.encode("latin1"): opcode for opcode in pickletools.opcodes}


class _Dtype:
    """Stands in for `numpy.dtype`, taking only the type code and the byte order."""

    def __init__(self, code: str, *_flags: object) -> None:
        if not re.fullmatch(r"[biufSUO]\d{1,4}", code):
            raise pickle.UnpicklingError(f"it holds NumPy values of type {code!r}")
        self.dtype: np.dtype[Any] = np.dtype("O" if code.startswith("O") else code)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


def _as_bytes(data: str | bytes = b"", _encoding: str = "latin1") -> bytes:
    """Python 2 wrote bytes as strings, and protocol 2 writes them as Latin-1 text."""
    return data.encode("latin1") if isinstance(data, str) else bytes(memoryview(data))


def _from_buffer(data: Any, kind: _Dtype, shape: Any, order: Any = "C") -> Any:
    return np.frombuffer(_as_bytes(data), kind.dtype).reshape(shape, order=order)


class _Array(np.ndarray[Any, Any]):
    """An array whose pickled state is checked against its data before NumPy sees it."""

    def __setstate__(self, state: Any) -> None:
        shape, kind, is_fortran, data = state[-4:]
        if kind.dtype.hasobject:
            array = np.fromiter(data, object).reshape(shape)
        else:
            array = _from_buffer(data, kind, shape, "F" if is_fortran else "C")
        checked: Any = array.__reduce__()[2]
        super().__setstate__(checked)


_NUMPY = {
    ("multiarray", "scalar"): lambda kind, data: _from_buffer(data, kind, ())[()],
    ("multiarray", "_reconstruct"): lambda *_: _Array(0),
    ("numeric", "_frombuffer"): _from_buffer,
}
_ALLOWED: dict[tuple[str, str], Any] = {
    ("numpy", "dtype"): _Dtype,
    ("numpy", "ndarray"): None,  # only ever an argument of _reconstruct
    ("_codecs", "encode"): _as_bytes,
    ("builtins", "bytes"): _as_bytes,
    ("collections", "OrderedDict"): collections.OrderedDict,
    ("collections", "defaultdict"): lambda *_: {},
    **{("builtins", kind.__name__): kind for kind in (list, dict, tuple, set, frozenset)},
    **{
        (f"numpy.{core}.{module}", name): stand_in
        for core in ("core", "_core")
        for (module, name), stand_in in _NUMPY.items()
    },
}


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, extra: Mapping[tuple[str, str], Any]) -> None:
        super().__init__(io.BytesIO(data), encoding="latin1")
        self._allowed = {**_ALLOWED, **extra}

    def find_class(self, module: str, name: str) -> Any:
        for key in ((module, name), (module.replace("__builtin__", "builtins"), name)):
            if key in self._allowed:
                return self._allowed[key]
        raise pickle.UnpicklingError(f"it asks for {module}.{name}, which could run code")


def _opcodes(data: bytes) -> Iterator[tuple[pickletools.OpcodeInfo, Any]]:
    """Like `pickletools.genops`, which fails on Python 2's strings unless they are ASCII."""
    stream = io.BytesIO(data)
    while (code := stream.read(1)) != pickle.STOP:
        if code not in _OPCODES:
            raise pickle.UnpicklingError("it is cut short, or of another format")
        opcode = _OPCODES[code]
        if code == pickle.STRING:
            yield opcode, stream.readline()
        else:
            yield opcode, opcode.arg.reader(stream) if opcode.arg else None


def _check_shape(data: bytes) -> None:
    """Refuse pickles that crash the unpickler: a huge memo index, or tuples too deep to hash."""
    # The stack of the unpickler, with each object replaced by its depth in tuples.
    depths: list[int] = []
    marks: list[int] = []
    memo: dict[int, int] = {}
    for opcode, argument in _opcodes(data):
        name = opcode.name
        if name == "MARK":
            marks.append(len(depths))
        elif name == "MEMOIZE" or name.endswith("PUT"):
            index = len(memo) if argument is None else argument
            if index > len(data):
                raise pickle.UnpicklingError("it numbers more objects than it holds")
            memo[index] = depths[-1]
        elif name.endswith("GET"):
            depths.append(memo[argument])
        else:
            before = opcode.stack_before
            if pickletools.markobject in before:
                start = marks.pop() - before.index(pickletools.markobject)
            else:
                start = len(depths) - len(before)
            depth = max(depths[start:], default=0) + ("TUPLE" in name)
            if depth > limits.MAX_DEPTH:
                raise pickle.UnpicklingError(f"it nests over {limits.MAX_DEPTH} deep")
            depths[start:] = [depth] * len(opcode.stack_after)


def load_pickle(
    path: str | os.PathLike[str], extra: Mapping[tuple[str, str], Any] = MappingProxyType({})
) -> Any:
    """The pickle's content: plain containers, numbers, text, and NumPy scalars and arrays.

    `extra` maps further (module, name) globals to inert stand-ins. Strings from Python 2 are
    read as Latin-1.
    """
    path = Path(path)
    require_content(path)
    data = join_whole(path, read_chunks(path))
    try:
        _check_shape(data)
        return _Unpickler(data, extra).load()
    except Exception as error:  # a damaged pickle can raise nearly anything
        cause = error if isinstance(error, pickle.UnpicklingError) else "it is damaged"
        raise LoadError(
            f"{path}: not a pickle of plain data ({cause}). Export the data as CSV."
        ) from error
