"""The commands that look after a study and its database."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pednav_db.cli import groups
from pednav_db.cli.app import app, assignments, cluster, sharing
from pednav_db.cli.flags import Keywords, flags_of
from pednav_db.errors import NoStudyError
from pednav_db.study import Study

Folder = Annotated[Path, Option("--dir", metavar="DIR", help="Folder of the cluster.")]
_FOLDER = Path(".pednav-db")


@app.command()
@sharing(study=groups.opened)
def status(study: Study) -> None:
    """Show what is loaded, done and stale, and what to run next."""
    try:
        print(study.status())
    except NoStudyError as error:
        print(error)


@app.command()
@sharing(study=groups.opened)
def settings(
    *,
    changes: Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...")] = None,
    study: Study,
) -> None:
    """List the study's thresholds, or change some."""
    if changes:
        study.configure(**assignments(changes))
        print(study.status())
        return
    for row in study.settings().itertuples():
        value = f"{row.value:.15g} {row.unit}"
        print(f"{row.step:<10} {row.name:<18} {value:<18} {row.meaning}")
    with suppress(NoStudyError):
        for zone in study.query("select value from study_state where name = 'timezone'")["value"]:
            print(f"{'paths':<10} {'timezone':<18} {zone:<18} Zone of a walk's hour and weekday.")


@app.command()
@sharing(options=flags_of(Study.copy_to), study=groups.opened)
def copy(
    target: Annotated[str, Argument(metavar="FILE|URL", help="The database to copy to.")],
    study: Study,
    options: Keywords,
) -> None:
    """Copy the whole study to a DuckDB file or a server."""
    print(f"Copied to {study.copy_to(target, **options).location}.")


@app.command()
@sharing(options=flags_of(Study.erase), study=groups.opened)
def erase(
    *,
    ids: Annotated[list[str] | None, Argument(metavar="[WALKER]...")] = None,
    study: Study,
    options: Keywords,
) -> None:
    """Erase walkers or loaded files, with all derived from them. Alone, finish doing so."""
    print(erased := study.erase(*(ids or []), **options))
    print("Earlier reports, exports, backups and a server's log still hold them.", file=sys.stderr)
    print(f"Next: {study.status().next_command}", file=sys.stderr)
    if erased.unfinished:
        raise Exit(1)


@app.command()
@sharing(study=groups.opened)
def readmit(walkers: Annotated[list[str], Argument(metavar="WALKER...")], study: Study) -> None:
    """Let later loads take erased walkers again."""
    study.readmit(*walkers)
    print("Later loads will take them. A file that was loaded before is then read afresh.")


@cluster.command()
@sharing()
def start(folder: Folder = _FOLDER) -> None:
    """Create the cluster if need be, start it, and print its URL."""
    from pednav_db.warehouse.cluster import Cluster

    print(Cluster(folder).start(), flush=True)
    print("Give this URL to --db, or set PEDNAV_DB to it.", file=sys.stderr)


@cluster.command()
@sharing()
def stop(folder: Folder = _FOLDER) -> None:
    """Stop the cluster. Its data stays."""
    from pednav_db.warehouse.cluster import Cluster

    print("Stopped." if Cluster(folder).stop() else f"No database runs in {folder}.")


@cluster.command()
@sharing()
def url(folder: Folder = _FOLDER) -> None:
    """Print the URL of the running cluster."""
    from pednav_db.warehouse.cluster import Cluster

    print(Cluster(folder).url())
