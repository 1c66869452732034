"""A comparison of groups, as the report's text and the rows of its tables."""

from collections.abc import Iterator, Sequence

import pandas as pd

from pednav_db.report.data.queries import Tables
from pednav_db.report.text.phrases import number, sentences, span, yes_or_no
from pednav_db.stats.group_words import format_of, in_words


def comparison(tables: Tables) -> str:
    """Empty if the study has none, or none that may be shared."""
    if tables["groups"].empty:
        return ""
    by = "".join(f"The walks are grouped by: {text}." for text in tables["grouped_by"]["sql"])
    return sentences(by, in_words(tables["groups"], tables["group_differences"]))


def result_rows(tables: Tables) -> Iterator[Sequence[str]]:
    for row in tables["groups"].itertuples():
        spec, sizes = format_of(row.measure), (number(row.n_paths), number(row.n_walkers))
        values = number(row.value, spec), span(row.ci_low, row.ci_high, spec)
        note = "" if pd.isna(row.note) else row.note
        worth = number(row.worth_m, ",.3g"), span(row.worth_low_m, row.worth_high_m, ",.3g")
        yield row.measure, row.group_name, *sizes, *values, *worth, yes_or_no(row.is_clear), note


def difference_rows(tables: Tables) -> Iterator[Sequence[str]]:
    for row in tables["group_differences"].itertuples():
        spec = format_of(row.measure)
        values = number(row.difference, spec), span(row.ci_low, row.ci_high, spec)
        tests = number(row.p_value, ".2g"), number(row.q_value, ".2g")
        yield row.measure, row.group_a, row.group_b, *values, *tests
