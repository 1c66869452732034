"""Keep the import paths of earlier releases working after their code has moved.

A table maps `old.module` to `new.module`, and `old.module:name` to `new.module:name` where a name
changed, or did not go with the rest of its module. `module:*` stands for all its other names.
`pednav_db` has a table of its own.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    "demand:COUNT": "count_columns:COUNT",
    "networks.area": "networks.options",
    "networks.levels": "networks.tags",
    "networks.pickled": "networks.pickled_graphs",
    "networks.tables": "networks.edge_tables",
    "networks.walkable": "networks.tags",
    "walks.clocks": "walks.timing.written_times",
    "walks.counts": "walks.timing.numeric_times",
    "walks.dates": "walks.timing.written_times",
    "walks.feed": "walks.raw_table",
    "walks.feed:Feed": "walks.raw_table:RawTable",
    "walks.findings": "walks.inputs.findings",
    "walks.formats.parquet": "walks.formats.tabular",
    "walks.formats.sequences": "walks.formats.pickled_paths",
    "walks.formats.tables": "walks.formats.tabular",
    "walks.identities": "walks.people.identities",
    "walks.known_rows": "walks.inputs.known_rows",
    "walks.line_times": "walks.timing.line_times",
    "walks.names": "walks.columns.names",
    "walks.numeric_times": "walks.timing.numeric_times",
    "walks.owners": "walks.people.owners",
    "walks.plausibility": "walks.people.plausibility",
    "walks.positions": "walks.places.positions",
    "walks.receivers": "walks.places.receivers",
    "walks.roles": "walks.columns.roles",
    "walks.shapes": "walks.places.shapes",
    "walks.sources": "walks.inputs.sources",
    "walks.table_columns": "walks.columns.table_columns",
    "walks.time_roles": "walks.columns.time_roles",
    "walks.times": "walks.timing.times",
    "walks.two_places": "walks.people.two_places",
    "walks.written_times": "walks.timing.written_times",
    "walks.zones": "walks.timing.zones",
}


def keep_old_names(package: str, moved: Mapping[str, str]) -> None:
    """From now on, importing an old path in `package` gives the module that took its place."""
    sys.meta_path.insert(0, _Finder({f"{package}.{o}": f"{package}.{n}" for o, n in moved.items()}))


class _Finder:
    def __init__(self, moved: Mapping[str, str]) -> None:
        self._modules = {old: new for old, new in moved.items() if ":" not in old}
        self._names: dict[str, dict[str, str]] = {}
        for old in moved.keys() - self._modules.keys():
            module, name = old.split(":")
            self._names.setdefault(self._modules.get(module, module), {})[name] = moved[old]

    def find_spec(
        self, name: str, path: Sequence[str] | None, _: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        if name in self._modules:
            return ModuleSpec(name, _Alias(name, self._modules[name]))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in self._names else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _WithOldNames(name, spec.loader.path, self._names[name])
        return spec


class _Alias:
    """Loads an old path as the new module itself, so no class or registry exists twice."""

    def __init__(self, old: str, new: str) -> None:
        self._old, self._new = old, new

    def create_module(self, _: ModuleSpec) -> None:
        """Use the default. Not inherited from importlib.abc.Loader, which is slow to import."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self._old] = import_module(self._new)


class _WithOldNames(SourceFileLoader):
    def __init__(self, name: str, path: str, names: Mapping[str, str]) -> None:
        super().__init__(name, path)
        self._names = names

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        own = vars(module).get("__getattr__")

        def find(name: str) -> Any:
            if name in self._names:
                return resolve_name(self._names[name])
            # `from package import name` asks here before it looks for a module of that name.
            is_module = "*" in self._names and find_spec(f"{self.name}.{name}")
            if "*" in self._names and not is_module and not name.startswith("__"):
                return getattr(import_module(self._names["*"]), name)
            if own:
                return own(name)
            raise AttributeError(f"module {self.name!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = find
