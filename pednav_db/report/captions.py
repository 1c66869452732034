"""The words around each figure, which `assets/figures.toml` holds."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from pednav_db.report.findings import Findings
from pednav_db.report.queries import settings

ASSETS = Path(__file__).with_name("assets")


class Caption(NamedTuple):
    section: str
    title: str
    text: str
    needs: str  # may name settings in braces
    in_paper: str = ""
    is_personal: bool = False


CAPTIONS = {
    name: Caption(**words)
    for name, words in tomllib.loads((ASSETS / "figures.toml").read_text(encoding="utf-8")).items()
}


def why_missing(findings: Findings, name: str) -> str:
    needs = "it needs " + CAPTIONS[name].needs.format(**settings(findings.tables))
    if findings.min_walkers is None:
        return needs
    if CAPTIONS[name].is_personal:
        return "it would show single walkers"
    return f"{needs}, with at least {findings.min_walkers:,} walkers behind each point"
