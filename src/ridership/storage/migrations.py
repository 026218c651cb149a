"""What brings a result of an earlier format up to date, once it is read and before anything is built from it.

A step changes the manifest in place. By then each member's name has become its frame or array, and
`saved["findings"][part]` holds the fields of that part's `Findings` by name. Both releases of 0.1.0 wrote
format 1, and the first wrote less, so a step must look at what is there.
"""

import html
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ridership.analysis.findings import HEADLINES_TABLE, STATUS_TABLE
from ridership.fit.saved import NO_FIT, Fit
from ridership.report.blocks import Headline
from ridership.runtime.message import Message
from ridership.runtime.spreadsheet import unescape_formula
from ridership.storage.folder import locate
from ridership.storage.layout import ARCHIVE, FORMAT, RECORD, REPORT
from ridership.storage.record import matches, recorded_files

Json = dict[str, Any]

_DATE = "datetime64[us]"
# The tables that format 1 kept only as CSV files, with the types of their columns. The rest are counts.
_COLUMNS = {
    STATUS_TABLE: {
        "station": "str", "name": "str", "status": "str", "since": _DATE, "first": _DATE, "last": _DATE,
    },
    HEADLINES_TABLE: {
        "topic": "str", "series": "str", "at": _DATE, "start": _DATE, "end": _DATE, "value": "float64",
        "reference_start": _DATE, "reference_end": _DATE, "reference": "float64", "basis": "str",
        "sentence": "str",
    },
}  # fmt: skip
_OPENING_LINE = re.compile(
    r'<dt><a href="#(?P<anchor>[^"]*)">(?P<topic>[^<]*)</a></dt>\s*'
    r"<dd><strong>(?P<claim>[^<]*)</strong> (?P<detail>[^<]*)</dd>"
)


def bring_up_to_date(saved: Json, folder: Path) -> None:
    """Apply the steps from the manifest's format to today's."""
    for number in range(saved["format"], FORMAT):
        for step in _STEPS[number]:
            step(saved, folder)


def _sentences_to_messages(saved: Json, folder: Path) -> None:
    saved["warnings"] = [Message("text", text=text) for text in saved["warnings"]]
    saved["skipped"] = {part: Message("text", text=text) for part, text in saved["skipped"].items()}


def _add_later_columns(saved: Json, folder: Path) -> None:
    """Those that the page reads, and that the first release did not write."""
    if (found := saved["findings"].get("decomposition")) and "ongoing" not in found["event_totals"]:
        found["event_totals"]["ongoing"] = False
    if (found := saved["findings"].get("regimes")) and "whole_change" not in found["changes"]:
        found["changes"]["whole_change"] = found["changes"]["observed"]


def _keep_the_opening(saved: Json, folder: Path) -> None:
    """The archive had no opening, so take it and its tables from the unchanged files beside it."""
    checksums = recorded_files(locate(folder, RECORD).parent)
    paths = {name: locate(folder, name) for name in (ARCHIVE, REPORT, *_COLUMNS) if name in checksums}
    paths = {name: path for name, path in paths.items() if matches(path, checksums[name])}
    if ARCHIVE not in paths:
        return
    tables = saved["tables"]
    for name in _COLUMNS.keys() & paths.keys():
        cells = pd.read_csv(paths[name], dtype=str, keep_default_na=False, encoding="utf-8-sig")
        tables[name] = _typed(cells.map(unescape_formula), _COLUMNS[name])
    if REPORT in paths:
        found = _OPENING_LINE.finditer(paths[REPORT].read_text(encoding="utf-8"))
        saved["opening"] = [{key: html.unescape(text) for key, text in m.groupdict().items()} for m in found]
        if HEADLINES_TABLE not in tables and saved["panel"]:
            tables[HEADLINES_TABLE] = _without_figures(saved["opening"])
    elif HEADLINES_TABLE in tables:
        saved["opening"] = [
            {"topic": topic.capitalize(), "anchor": "findings", "claim": "", "detail": sentence}
            for topic, sentence in tables[HEADLINES_TABLE][["topic", "sentence"]].to_numpy()
        ]


def _without_figures(opening: list[Json]) -> pd.DataFrame:
    """`headlines.csv` from the page alone, which is all that the first release wrote."""
    rows = [{"topic": line["anchor"], "sentence": str(Headline(**line))} for line in opening]
    kinds = _COLUMNS[HEADLINES_TABLE]
    return _typed(pd.DataFrame(rows).reindex(columns=list(kinds), fill_value=""), kinds)


def _typed(cells: pd.DataFrame, kinds: dict[str, str]) -> pd.DataFrame:
    blanks = {
        str(name): cells[name].mask(cells[name] == "") for name in cells if kinds.get(str(name)) != "str"
    }
    return cells.assign(**blanks).astype(dict.fromkeys(cells, "int64") | kinds)


def _changes_to_the_fit(saved: Json, folder: Path) -> None:
    """The network's changes were its rows of the breaks. The first release's lack their periods."""
    found = saved["findings"].get("breaks")
    if found and "until" in found["breaks"]:
        rows = found["breaks"] = found["breaks"].assign(compared=float("nan"))
        saved["fit"] = Fit(rows.loc[rows["series"] == found["main"], NO_FIT.changes.columns])


# The steps from each format to the next, in order.
_STEPS: dict[int, list[Callable[[Json, Path], None]]] = {
    1: [_sentences_to_messages, _changes_to_the_fit, _add_later_columns, _keep_the_opening]
}
