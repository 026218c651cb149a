"""`ridership.xlsx`: a sheet that explains, one of months for each level, and one for each further table."""

import io
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from ridership.analysis.findings import Run
from ridership.analysis.summary.findings import Summary
from ridership.network.series import NETWORK, STATION
from ridership.report import palette
from ridership.report.catalogue import _, paragraph
from ridership.report.outline import cover, translation_notice
from ridership.report.outputs import worded_tables
from ridership.report.sheet_rows import as_cells, as_numbers, save_with_rows
from ridership.report.subject import subject_of
from ridership.report.summary_notes import notes
from ridership.report.workbook_columns import TEXT, further_sheets, headings, meanings

MOST_ROWS = 1_048_576  # Excel's limit, with the header.
_LONGEST_SHEET_NAME, _LONGEST_KEY = 31, 64
_TEXT_WIDTH = 90
_MOST_LINES = 6  # On a chart, before they cannot be told apart.
_CREATED = datetime(1980, 1, 1)  # A fixed date makes the same run give the same bytes.


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table, what it holds, and the file that holds it too. `axis` is the column of its chart's dates.

    Formulas call the table by its `key`, which is the same in every language.
    """

    name: str
    key: str
    about: str
    filename: str
    table: pd.DataFrame
    axis: str | None = None

    @property
    def fits(self) -> bool:
        return len(self.table) < MOST_ROWS

    @property
    def description(self) -> str:
        too_long = _("It has more rows than Excel can hold, so it is only in {file}.", file=self.filename)
        return self.about if self.fits else paragraph(self.about, too_long)


def workbook_writer(run: Run, path: Path) -> Callable[[], None]:
    """What writes the workbook of a summary or a forecast. It needs no pandas, so any thread may call it."""
    book = Workbook(buffer := io.BytesIO(), {"in_memory": True})
    book.set_properties({"title": _("Ridership"), "created": _CREATED})
    sheets = _by_level(run, found) if (found := run.get(Summary)) else []
    tables = worded_tables(run)
    for filename, (name, text) in further_sheets().items():
        if len(further := tables.get(filename, pd.DataFrame())) and filename not in [
            s.filename for s in sheets
        ]:
            sheets.append(Sheet(name, Path(filename).stem, text, filename, further.dropna(axis=1, how="all")))
    about = book.add_worksheet(_("About"))
    _explain(book, about, run, found, sheets)
    rows = {}
    for number, sheet in enumerate((sheet for sheet in sheets if sheet.fits), 2):
        page = book.add_worksheet(sheet.name)
        _lay_out(book, page, sheet)
        rows[number] = [as_cells(column) for name, column in sheet.table.items()]
        if sheet.axis:
            page.insert_chart(1, sheet.table.shape[1] + 1, _chart(book, sheet), {"object_position": 3})
    if found:
        about.insert_chart(1, 3, _chart(book, sheets[0]), {"object_position": 3})
    book.close()
    return partial(save_with_rows, buffer, rows, path)


def _by_level(run: Run, found: Summary) -> list[Sheet]:
    monthly = found.monthly is not None
    table, axis = (found.yearly, "start") if found.monthly is None else (found.monthly, "month")
    step, filename = ("M", "monthly.csv") if monthly else ("Y", "yearly.csv")
    sheets: list[Sheet] = []
    taken = {_("About").lower(), "history", *(each[0].lower() for each in further_sheets().values())}
    for level in (NETWORK, *run.context.by, STATION):
        rows = table[table["level"] == level].drop(columns="level")
        named = ["series", "name"] if (rows["name"] != rows["series"]).any() else ["series"]
        # The split of each station-month would double the time that the largest sheet takes.
        spare = ["series", "name", *["days", "calendar", "coverage", "real"] * (level == STATION)]
        filled = [name for name in rows.drop(columns=spare) if name == "riders" or rows[name].notna().any()]
        columns = filled if level == NETWORK else [*named, *filled]
        own = {NETWORK: _("Network"), STATION: _("{Units}")}
        name, about = own.get(level) or _("By {level}", level=level), _("Riders by {freq:step}.", freq=step)
        key = re.sub("[^A-Za-z0-9]+", "_", f"{Path(filename).stem}_{level}")[:_LONGEST_KEY]
        key += f"_{len(sheets)}" * any(key.lower() == sheet.key.lower() for sheet in sheets)
        sheets.append(Sheet(_free_name(name, taken), key, about, filename, rows[columns], axis))
    return sheets


def _free_name(wanted: str, taken: set[str]) -> str:
    """A name that Excel allows, and that no other sheet has in any letter case."""
    name = base = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted)[: _LONGEST_SHEET_NAME - 4].strip()
    while name.lower() in taken:
        name = f"{base} {len(taken)}"
        taken.add(str(len(taken)))
    taken.add(name.lower())
    return name


def _explain(book: Any, page: Any, run: Run, found: Summary | None, sheets: list[Sheet]) -> None:
    top = cover(run, subject_of(run))
    label = book.add_format({"bold": True, "valign": "top", "text_wrap": True})
    heading = book.add_format({"bold": True, "font_size": 13, "font_color": palette.MODEL})
    body = book.add_format({"text_wrap": True, "valign": "top"})
    columns = dict.fromkeys(name for sheet in sheets for name in sheet.table)
    parts = {
        " · ".join(filter(None, (run.presentation.title, top.title))): [
            (_("Counts"), " · ".join(top.facts)),
            *((line.topic, str(line)) for line in top.headlines),
        ],
        _("Sheets"): [(sheet.name, sheet.description) for sheet in sheets],
        _("Columns"): [(headings()[name][0], text) for name, text in meanings().items() if name in columns],
        _("Method"): [
            ("", note) for note in (*(notes(run, found) if found else ()), translation_notice()) if note
        ],
    }
    page.hide_gridlines(2)
    page.set_column(0, 0, 24)
    page.set_column(1, 1, _TEXT_WIDTH)
    page.set_column(2, 2, 3)
    row = 0
    for title, lines in parts.items():
        page.write_string(row, 0, title, heading)
        for line in lines:
            row += 1
            height = 15 * len(textwrap.wrap(line[1], _TEXT_WIDTH - 5))  # Not every viewer fits rows.
            page.set_row(row, height)
            for column, style in enumerate((label, body)):
                page.write_string(row, column, line[column], style)
        row += 2


def _lay_out(book: Any, page: Any, sheet: Sheet) -> None:
    """All of a table's sheet but its rows."""
    table, columns = sheet.table, list[dict[str, Any]]()
    header = {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "bg_color": palette.RULE}
    page.set_row(0, 46)  # Two lines, and one for the filter's button.
    for column, (name, cells) in enumerate(table.items()):
        heading, number_format = headings()[str(name)]
        longest = max(map(len, cells.dropna().unique().tolist()), default=0) if number_format == TEXT else 13
        width = min(max(longest + 2, 12), 40)
        page.set_column(column, column, width, book.add_format({"num_format": number_format}))
        side = "left" if number_format == TEXT else "right"
        if any(heading.lower() == other["header"].lower() for other in columns):
            heading = f"{heading} ({name})"  # Excel takes two headings alike for damage.
        columns.append({"header": heading, "header_format": book.add_format(header | {"align": side})})
    keys = [place for place, name in enumerate(table) if name in ("series", "station", "name")]
    page.freeze_panes(1, max(keys, default=0) + 1 if max(keys, default=0) < 3 else 2)
    # XlsxWriter would note each cell of a longer table. `save_with_rows` stretches this one over the rows.
    page.add_table(
        0, 0, 1, len(columns) - 1, {"name": sheet.key, "columns": columns, "style": "Table Style Light 1"}
    )


def _chart(book: Any, sheet: Sheet) -> Any:
    """The riders of the largest series, without a first or last period that the counts hold only in part."""
    table = sheet.table.reset_index(drop=True)
    names = list(table)
    series = table["series"] if "series" in table else pd.Series(NETWORK, table.index)
    sizes = table["riders"].groupby(series).sum().nlargest(_MOST_LINES)
    # A scatter chart lets each series have its own dates.
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    dates = table[str(sheet.axis)]
    in_part = dates.isin([dates.min(), dates.max()]) & ~table["complete"] & (dates.nunique() > 3)
    for place, name in enumerate(sizes.index):
        own = table.index[(series == name) & ~in_part]
        first, last = (own if len(own) else table.index[series == name])[[0, -1]] + 1
        cells: dict[str, Any] = {}
        for role, column in (("categories", str(sheet.axis)), ("values", "riders")):
            cells[role] = [sheet.name, int(first), names.index(column), int(last), names.index(column)]
            # A chart keeps a copy of its points, for viewers that do not calculate.
            points = as_numbers(table[column])[first - 1 : last].tolist()
            cells[f"{role}_data"] = ["" if np.isnan(point) else point for point in points]
        colour = palette.SERIES[place] if len(sizes) > 1 else palette.MODEL
        if "series" in table:
            label = "name" if "name" in table else "series"
            cells["name"] = [sheet.name, int(first), names.index(label)]
            cells["name_data"] = [table[label][first - 1]]
        marker = {"marker": {"type": "circle"}} if first == last else {}
        chart.add_series({**cells, **marker, "line": {"color": colour, "width": 1.5}})
    title = _("Riders by {freq:step}", freq=(step := "M" if sheet.axis == "month" else "Y"))
    if len(sizes) < series.nunique():
        title = _("Riders by {freq:step}: the largest {count:n}", freq=step, count=len(sizes))
    chart.set_title({"name": title, "name_font": {"size": 12}})
    ends = as_numbers(dates).min(), as_numbers(dates).max()
    months = max(round((ends[1] - ends[0]) / 30.4375), 1)
    tick = next((size for size in (1, 3, 6, 12, 24, 60) if months <= 11 * size), 120)
    # Ticks are evenly spaced in days. A little over a month each, they never slip into the month before.
    span = {"min": ends[0], "max": ends[1] + 15, "major_unit": tick * 30.4375 + 1}
    chart.set_x_axis({"num_format": "mmm yyyy", **span})
    grid = {"visible": True, "line": {"color": palette.RULE}}
    chart.set_y_axis({"num_format": "#,##0", "min": 0, "major_gridlines": grid})
    chart.set_legend({"position": "bottom"} if "series" in table else {"none": True})
    chart.set_size({"width": 760, "height": 360})
    chart.show_hidden_data()
    return chart
