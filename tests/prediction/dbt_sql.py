"""Simple dbt models as plain SQL, for tests that would otherwise spend their time in dbt."""

import re
from functools import cache

from jinja2 import Environment, StrictUndefined

from pednav_db._util.resources import DBT_PROJECT

MODELS = {file.stem: file for file in DBT_PROJECT.glob("models/**/*.sql")}
_MACRO_FILES = ("setting", "best_fit", "older_formats")  # all that these models use


@cache
def render(template: str) -> str:
    """SQL that calls the project's macros, expanded and without comments. Never a user's text."""
    files = (DBT_PROJECT / "macros" / f"{name}.sql" for name in _MACRO_FILES)
    macros = "".join(file.read_text(encoding="utf-8") for file in files)
    # This is SQL, which HTML's escapes would break.
    compiled = Environment(undefined=StrictUndefined).from_string(macros + template)
    sql = compiled.render(
        ref=lambda name: name, source=lambda _, name: name, config=lambda **_: "", execute=False
    )
    return re.sub(r"--.*", "", sql).strip()


def model_sql(name: str) -> str:
    """The `select` that dbt runs for a model."""
    return render(MODELS[name].read_text(encoding="utf-8"))
