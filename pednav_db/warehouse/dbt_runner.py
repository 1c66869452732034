"""dbt's runner in a process that serves many commands, without the work that they would repeat.

dbt still selects, compiles and runs every model. On a small study that is the lesser part of its
time: the rest goes to parsing the project for each command, and to logs that nobody reads.
"""

import gc
import os
import pickle
from collections.abc import Callable, Hashable
from typing import Any

from dbt import compilation
from dbt.cli.main import dbtRunner, dbtRunnerResult
from dbt.contracts.graph.manifest import Manifest
from dbt.contracts.graph.nodes import ParsedNode
from dbt_common.behavior_flags import BehaviorFlagRendered
from dbt_common.clients.jinja import MacroFuzzEnvironment, get_template
from dbt_common.events.base_types import BaseEvent, DebugLevel, EventMsg
from dbt_common.events.event_manager import EventManager
from dbt_common.events.event_manager_client import ctx_set_event_manager

from pednav_db.warehouse.duck_file import own_limit
from pednav_db.warehouse.location import CATALOG, locate


class _Parse:
    """The parsed project, which serves every study on one kind of database."""

    def __init__(self, manifest: Manifest) -> None:
        self._manifest = manifest
        # A run writes its compiled SQL into the nodes, so each gets a copy of them.
        self._nodes = pickle.dumps((manifest.nodes, manifest.sources))

    def for_study(self, database: str, schema: str) -> Manifest:
        manifest = self._manifest
        manifest.nodes, manifest.sources = pickle.loads(self._nodes)
        for node in (*manifest.nodes.values(), *manifest.sources.values()):
            node.database, node.schema = database, schema
        manifest.build_flat_graph()  # type: ignore[no-untyped-call]
        return manifest


class Runner:
    """Runs dbt commands as the environment says. `on_event` gets all but the debug events."""

    def __init__(self, on_event: Callable[[EventMsg], None]) -> None:
        self._callbacks = [on_event]
        self._parses: dict[str, _Parse] = {}
        _spare_repeated_work()

    def invoke(self, arguments: list[str]) -> dbtRunnerResult:
        """What `parse` gives is kept for the later commands with the same target folder."""
        folder, manifest = os.environ["DBT_TARGET_PATH"], None
        if parse := self._parses.get(folder):
            place = locate()
            database = os.environ["PGDATABASE"] if place.server else CATALOG
            manifest = parse.for_study(database, place.study)
        outcome = dbtRunner(manifest, self._callbacks).invoke(arguments)
        if isinstance(outcome.result, Manifest):
            self._parses[folder] = _Parse(outcome.result)
            _warm_up(outcome.result)
            gc.freeze()  # all of it stays, so the collector need not search it again
        return outcome


def _warm_up(manifest: Manifest) -> None:
    """Do now, while the caller is busy, what it would otherwise wait for in its first build."""
    for node in manifest.nodes.values():
        get_template(node.raw_code, {})
    if not locate().server:
        own_limit()


class _WithoutDebugEvents(EventManager):
    """dbt formats each of them, some thirty for a model, before it looks at the log level."""

    def fire_event(self, e: BaseEvent, level: Any = None, *others: Any, **named: Any) -> None:
        if level or not isinstance(e, DebugLevel):
            super().fire_event(e, level, *others, **named)


def _remembering(function: Callable[..., Any], key: Callable[..., Hashable]) -> Any:
    results: dict[Hashable, Any] = {}

    def remembering(*arguments: Any) -> Any:
        if (its := key(*arguments)) not in results:
            results[its] = function(*arguments)
        return results[its]

    return remembering


def _spare_repeated_work() -> None:
    """dbt has no setting for these. None of them changes a statement that it runs."""
    ctx_set_event_manager(_WithoutDebugEvents())
    patches = (
        # The same hooks would be compiled for every model, and the same models for every build.
        (
            MacroFuzzEnvironment,
            "compile",
            _remembering(MacroFuzzEnvironment.compile, lambda own, source: (type(own), source)),
        ),
        # To find where an ephemeral model goes, dbt parses the whole query that uses it.
        (
            compilation,
            "inject_ctes_into_sql",
            _remembering(
                compilation.inject_ctes_into_sql, lambda sql, ctes: (sql, *(c.sql for c in ctes))
            ),
        ),
        # It saves each query twice, in a folder that is removed with this process.
        (ParsedNode, "write_node", lambda *_: None),
        # To name where a flag comes from, it reads the source of every frame on the stack.
        (BehaviorFlagRendered, "_default_source", staticmethod(lambda: "dbt")),
    )
    for owner, name, patch in patches:
        setattr(owner, name, patch)
