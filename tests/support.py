"""Running the command as a user would, and comparing studies."""

import io
import logging
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from psycopg.conninfo import make_conninfo

from pednav_db.cli import main
from pednav_db.cli.passwords import HAS_PASSWORD
from pednav_db.store.declarations import stored_tables
from pednav_db.warehouse.location import File
from pednav_db.warehouse.opening import reading
from tests.forking import forked

STORED = tuple(stored_tables())
ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent


def skip_or_fail(reason):
    """What a developer's machine may lack, CI must have."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def address(study):
    database = study.location.database
    return str(database) if isinstance(database, File) else make_conninfo(**database.parameters)


def variables(study):
    return {**os.environ, "PEDNAV_DB": address(study), "PEDNAV_STUDY": study.location.study}


def pednav(study, *arguments, check=True, own_process=False, **options):
    """In this process, which saves the imports, unless the command needs one of its own.

    It does with `cwd` or `env`, to run dbt, and to hide a password by starting anew.
    """
    place = ["--db", address(study), "--study", study.location.study] if study else []
    words = [*map(str, arguments), *place]
    if any(map(HAS_PASSWORD.search, words)):
        command = [BIN / "pednav", *words]
        done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    elif own_process or options or words[0] == "dbt":
        done = forked("pednav", *words, **options)
    else:
        done = _call_main(words)
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode == 0) == check, done.stderr
    return done


def _call_main(words):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = 0
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", ["pednav", *words])
        for logger in map(logging.getLogger, ("pednav_db", "pednav_loaders")):
            for name in ("handlers", "propagate", "level"):  # which the command sets
                patch.setattr(logger, name, getattr(logger, name))
        try:
            main()
        except SystemExit as end:
            code = end.code or 0
    if isinstance(code, str):  # as the interpreter would
        print(code, file=err)
        code = 1
    return subprocess.CompletedProcess(
        words, code, *(s.buffer.getvalue().decode() for s in (out, err))
    )


def plain_dbt(study, folder, *arguments):
    """dbt as a user starts it in a checkout. A server's address is in `key=value` form."""
    environment = variables(study) | {"DBT_TARGET_PATH": str(folder), "DBT_LOG_PATH": str(folder)}
    done = forked("dbt", *arguments, cwd=ROOT / "dbt_project", env=environment)
    assert done.returncode == 0, done.stdout + done.stderr


def value(study, sql, *parameters):
    return study.query(sql, *parameters).iloc[0, 0]


def snapshot(study, tables=STORED):
    """Tables in a form that is the same on both databases, whatever the order of their rows."""
    with reading(study.location) as db:
        names = sorted(db.tables() if tables is None else tables)
        return {name: _comparable(db.scan(f"select * from {name}")) for name in names}


def _comparable(frame):
    frame = pd.DataFrame(frame)
    for name in frame:
        if frame[name].dtype.name == "geometry":
            frame[name] = shapely.to_wkt(frame[name].to_numpy(), rounding_precision=3)
        elif frame[name].dtype == object:
            frame[name] = frame[name].map(
                lambda v: str(v.tolist()) if isinstance(v, np.ndarray) else v
            )
    if len(frame) < 2:
        return frame
    keys = frame.assign(**{name: c.round(6) for name, c in frame.items() if c.dtype.kind == "f"})
    return frame.loc[keys.sort_values(list(frame.columns)).index].reset_index(drop=True)


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name in one:
        if one[name].equals(other[name]):  # which is far quicker
            continue
        pd.testing.assert_frame_equal(
            one[name], other[name], check_dtype=False, rtol=1e-9, atol=1e-7, obj=name
        )


def assert_as_released(now, stored):
    """For a study of format 2, whose tables lack the later columns and have older words."""

    def released(weights):
        return weights.loc[:, :"seq"].assign(note=weights["note"].notna())

    now = now | {"paths": now["paths"][stored["paths"].columns]}
    assert_same(*(one | {"route_weights": released(one["route_weights"])} for one in (now, stored)))
