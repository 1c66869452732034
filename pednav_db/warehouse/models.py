"""The tables that dbt builds."""

from functools import cache

from pednav_db._util.resources import DBT_PROJECT

_MODELS = DBT_PROJECT / "models"
# Working tables of format 1, which an older study still has.
RETIRED = frozenset({"int_inputs", "int_paths_built_from", "int_fits_built_from"})
# The tables of an earlier release are whole without these.
ADDED = frozenset({"likelihood_curves", "detour_trend"})


@cache
def model_names() -> frozenset[str]:
    return frozenset(path.stem for path in _MODELS.rglob("*.sql"))


@cache
def tables_tagged(tag: str) -> frozenset[str]:
    """The tables of the `paths` or of the `fits`. A model's folder gives its tag."""
    paths = _MODELS.glob(f"*/{tag}/*.sql")
    return frozenset(p.stem for p in paths if "ephemeral" not in p.read_text(encoding="utf-8"))


def drafts() -> set[str]:
    """The names under which a dbt process that is killed can leave copies."""
    names = model_names() | RETIRED
    return {name + ending for name in names for ending in ("__dbt_tmp", "__dbt_backup")}
