"""The commands of the steps between loading and the report."""

import sys

import typer

from pednav_db.cli import groups
from pednav_db.cli.app import app, sharing
from pednav_db.cli.groups import Keywords, Opened, Seed, Trim


def _done(study: Opened, outcome: object) -> None:
    print(outcome, flush=True)
    print(f"Next: {study.status().next_command}", file=sys.stderr)


@app.command()
@sharing(parallel=groups.parallel, study=groups.opened)
def match(*, trim: Trim = None, study: Opened, parallel: Keywords) -> None:
    """Split the traces into walks, and match them to the streets."""
    _done(study, study.match(trim=trim, **parallel))


@app.command()
@sharing(study=groups.opened)
def build(study: Opened) -> None:
    """Build the tables of paths, pairs and fits: dbt run, then dbt test."""
    study.build()
    _done(study, f"Built and tested the tables: {study.status().details['paths']}.")


@app.command()
@sharing(simulation=groups.simulation, parallel=groups.parallel, study=groups.opened)
def simulate(study: Opened, simulation: Keywords, parallel: Keywords) -> None:
    """Count how often each route model chooses each path."""
    _done(study, study.simulate(**simulation, **parallel))


@app.command()
@sharing(study=groups.opened)
def asymmetry(*, seed: Seed = None, study: Opened) -> None:
    """Test whether people walk from A to B as they do from B to A."""
    _done(study, study.asymmetry(seed=seed))


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
@sharing(study=groups.opened)
def dbt(context: typer.Context, study: Opened) -> None:
    """Run any dbt command with this study's profile, as in `pednav dbt run --select paths+`."""
    from pednav_db.warehouse.dbt import run_as_typed

    raise typer.Exit(run_as_typed(study.location, context.args or ["--help"]))
