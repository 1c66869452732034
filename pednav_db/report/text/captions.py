"""The words around each figure, which `assets/figures.toml` holds."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pednav_db.report.data.findings import Findings
from pednav_db.report.data.queries import settings

ASSETS = Path(__file__).parent.with_name("assets")


class Caption(NamedTuple):
    section: str
    title: str
    text: str
    needs: str  # may name settings in braces
    in_paper: str = ""
    is_personal: bool = False
    is_study_wide: bool = False  # even a shared report draws it from every path
    shared_text: str = ""  # in place of `text`, where that would be untrue of a shared report
    shared_needs: str = ""


CAPTIONS = {
    name: Caption(**words)
    for name, words in tomllib.loads((ASSETS / "figures.toml").read_text(encoding="utf-8")).items()
}


def why_missing(findings: Findings, name: str) -> str:
    caption, values = CAPTIONS[name], settings(findings.tables)
    if findings.min_walkers is None:
        return f"it needs {caption.needs.format(**values)}"
    if caption.is_personal:
        return "it would show single walkers"
    needs = (caption.shared_needs or caption.needs).format(**values)
    return f"it needs {needs}, with at least {findings.min_walkers:,} walkers behind each point"


def captions_for(studies: Sequence[Findings]) -> dict[str, Caption]:
    """The captions of a page. Where only some studies are shared, their figures' stamps say so."""
    if not all(study.min_walkers for study in studies):
        return CAPTIONS
    return {
        name: caption._replace(text=caption.shared_text or caption.text)
        for name, caption in CAPTIONS.items()
    }
