"""The report as one HTML page, which fetches nothing unless it is given tiles."""

import base64
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from pednav_db._util.words import count
from pednav_db.report import palette
from pednav_db.report.data.backdrop import tiles_warning
from pednav_db.report.data.findings import Findings, distinct_names
from pednav_db.report.data.queries import counts, settings
from pednav_db.report.figures.gallery import Gallery
from pednav_db.report.pages.map_data import map_data
from pednav_db.report.text import paper
from pednav_db.report.text.captions import ASSETS, CAPTIONS, captions_for, why_missing
from pednav_db.report.text.groups import comparison
from pednav_db.report.text.method import method_paragraph
from pednav_db.report.text.phrases import by_whom, sentences
from pednav_db.report.text.summary import (
    HOW_TO_READ,
    QUESTIONS,
    WHAT_A_PATH_IS,
    synthetic_notice,
    warnings,
)
from pednav_db.report.text.tables import TABLES
from pednav_db.settings import GROUPS

GENERATOR = '<meta name="generator" content="pednav-db">'
_PACKAGES = ("pednav-db", "dbt-core", "numpy", "numba", "scipy", "shapely", "matplotlib")
_SAMPLED = "In a shared report this counts one path of each walker in each bin of distance."


def render(template: str, defaults: Mapping[str, Any] = {}, **values: Any) -> str:
    """A page of `assets/`, with what every one of them needs."""
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"code": _code, "base64": _base64, "count": count}
    return environment.get_template(template).render(
        defaults,
        generator=Markup(GENERATOR),
        palette={name.lower(): value for name, value in vars(palette).items() if name.isupper()},
        leaflet={kind: _leaflet(kind) for kind in ("css", "js")},
        **values,
    )


def is_foreign(index: Path) -> bool:
    """Whether a file is there that no command of ours wrote."""
    if not index.is_file():
        return index.exists()
    with index.open(encoding="utf-8", errors="replace") as file:
        return GENERATOR not in file.read(1000)


def page(
    studies: Sequence[Findings],
    gallery: Gallery,
    pictures: Sequence[Sequence[str]],
    tiles: str | None,
) -> str:
    """`pictures` are the stems of each study's maps."""
    names = distinct_names(studies)
    return render(
        "report.html",
        studies=[
            _study(study, name) | {"map": map_data(study, tiles, stems)}
            for study, name, stems in zip(studies, names, pictures, strict=True)
        ],
        tiles_warning=tiles_warning(tiles) * any(not study.min_walkers for study in studies),
        questions=QUESTIONS,
        what_a_path_is=WHAT_A_PATH_IS,
        how_to_read=HOW_TO_READ,
        captions=captions_for(studies),
        gallery=gallery,
        tables=list(_tables(studies, names)),
        settings=list(_settings(studies)),
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        citation=paper.CITATION,
    )


def _code(text: str) -> Markup:
    """Commands between backticks as code."""
    return Markup(re.sub(r"`(pednav [a-z_=A-Z -]+)`", r"<code>\1</code>", str(escape(text))))


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _leaflet(kind: str) -> Markup:
    text = (files("xstatic.pkg.leaflet") / "data" / f"leaflet.{kind}").read_text(encoding="utf-8")
    return Markup(text.partition("//# sourceMappingURL")[0])


def _study(study: Findings, name: str) -> dict[str, Any]:
    return {
        "name": name,
        "place": study.place,
        "by_whom": by_whom(counts(study.tables)),
        "min_walkers": study.min_walkers,
        "database": study.database,
        "srid": study.srid,
        "counts": counts(study.tables),
        "synthetic": synthetic_notice(study.tables),
        "answers": [question.answer(study.tables) for question in QUESTIONS],
        "comparison": comparison(study.tables),
        "warnings": list(warnings(study.tables)),
        "missing": {figure: why_missing(study, figure) for figure in CAPTIONS},
        "method": method_paragraph(study),
    }


def _tables(studies: Sequence[Findings], names: list[str]) -> Iterator[dict[str, Any]]:
    """Each table that a study has rows for, as groups of rows: the studies', then the paper's."""
    for table in TABLES:
        own = [
            (name, False, rows)
            for name, study in zip(names, studies, strict=True)
            if (rows := list(table.rows(study.tables)))
        ]
        published = [
            (city.name, True, rows)
            for city in paper.CITIES
            if (rows := list(table.published(city)))
        ]
        if own:
            is_named = len(studies) > 1 or bool(published)
            is_sampled = table.is_sampled and any(study.min_walkers for study in studies)
            note = sentences(table.note, _SAMPLED if is_sampled else "")
            yield table._asdict() | {"groups": own + published, "is_named": is_named, "note": note}


def _settings(studies: Sequence[Findings]) -> Iterator[dict[str, Any]]:
    stored = [settings(study.tables) for study in studies]
    for group in GROUPS.values():
        for item in fields(group):
            values = [study.get(item.name, item.default) for study in stored]
            yield {"name": item.name, "default": item.default, "stored": values, **item.metadata}
