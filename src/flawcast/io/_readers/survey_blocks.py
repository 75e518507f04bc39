"""Surveys that follow one another down a sheet, each under a heading with its date."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flawcast.io._formats import parse
from flawcast.io._formats.grid import line_of
from flawcast.io._table import content, details
from flawcast.io._table.column import Column
from flawcast.io._table.headers import NO_HEADER, Header
from flawcast.io._table.table import Table


def dated_blocks(table: Table, values: Sequence[Column]) -> Column | None:
    """A column of dates, made from headings such as "Survey of May 2019" over blocks of rows."""
    is_read = table.live & np.logical_or.reduce(
        [~np.isnan(content.numbers(table, column, slice(None))) for column in values]
    )
    is_bare = ~is_read[: len(is_read) - int(is_read[::-1].argmax())] if is_read.any() else []
    texts = [column for column in table.columns[:3] if not column.is_plain]
    rows = np.flatnonzero(is_bare) if texts else np.empty(0, np.intp)
    for column in texts if len(rows) > 200 else ():  # a heading is shorter than a row of data
        rows = rows[column.blanks()[rows] | (column is texts[0])]
    lines = {row: line_of(table.row(row)) for row in rows[:2000].tolist()}
    dates = {row: details.title_date(line) for row, line in lines.items() if not parse.number(line)}
    if not (headings := {row: date for row, date in dates.items() if date}):
        return None
    is_heading = np.isin(np.arange(len(table.live)), list(headings))
    table.skip(is_heading, "headings")
    table.notes.append("The dates of the surveys are taken from the headings of their rows.")
    first = details.survey_date(table)
    cells = [first.cell if first else "", *headings.values()]
    header = Header.parse("date in the headings")
    return replace(values[0], header=header, group=NO_HEADER, split=(np.cumsum(is_heading), cells))
