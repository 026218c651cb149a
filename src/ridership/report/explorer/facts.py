"""What the explorer says about each station in words and tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ridership.data import words
from ridership.report.blocks import Cell, Table, largest, records
from ridership.report.sections import breaks, event_stories, unexplained
from ridership.report.subject import Subject

_MOST_ROWS = 5
_SURE = 0.9


def empty_tables(subject: Subject) -> dict[str, Table]:
    """The tables that a station may have rows for, by name."""
    return {
        "events": Table("Its largest events", ["Event", "Riders", "Change"], []),
        "breaks": Table(
            "Its largest breaks", breaks.columns(subject.breaks) if subject.breaks else [], [], labels=2
        ),
        "anomalies": Table("Its most unusual counts", ["When", "Counted", "Expected"], []),
        "covariates": Table("Covariates", ["Covariate", "One more unit"], []),
    }


@dataclass(frozen=True, eq=False)
class Facts:
    """Sentences and rows of `empty_tables` for any station."""

    subject: Subject

    def of(self, station: str) -> dict[str, Any]:
        """`about`, a paragraph, and the rows of each table that has any, a cell being its text and detail."""
        about = [sentences[station] for sentences in self._sentences if station in sentences]
        tables = {name: rows[station] for name, rows in self._rows.items() if station in rows}
        return {"about": " ".join(about), "tables": tables}

    @cached_property
    def _sentences(self) -> list[dict[str, str]]:
        subject, said = self.subject, []
        if regimes := subject.regimes:
            labels = regimes.clusters.set_index("cluster")["label"].to_dict()
            said.append(
                {row.station: _membership(row, labels[row.cluster]) for row in records(regimes.stations)}
            )
            whole = records(regimes.dropped[regimes.dropped["whole_station"].astype(bool)])
            said.append({row.station: words.sentence(f"It is in no group: {row.reason}") for row in whole})
        if subject.decomposition:
            unfitted = [row for row in records(subject.decomposition.fits) if not row.fitted]
            said.append(
                {row.station: words.sentence(f"Events were not measured: {row.reason}") for row in unfitted}
            )
        if subject.forecast:
            said.append({row.station: _accuracy(row) for row in records(subject.forecast.stations)})
        if subject.backtest:
            scores = subject.backtest.station_scores.dropna(subset="wape").sort_values("wape", kind="stable")
            said.append(
                {
                    row.station: f"Its best model, “{row.model}”, missed by {words.percent(row.wape)}."
                    for row in records(scores.drop_duplicates("station"))
                }
            )
        return said

    @cached_property
    def _rows(self) -> dict[str, dict[str, list[list[list[str]]]]]:
        tables: dict[str, dict[str, list[list[list[str]]]]] = defaultdict(dict)
        for name, station, cells in self._cells():
            tables[name].setdefault(station, []).append([[cell.text, cell.detail] for cell in cells])
        return tables

    def _cells(self) -> Iterator[tuple[str, str, list[Cell]]]:
        if found := self.subject.decomposition:
            listed_first = largest(found.event_stations, "riders", len(found.event_stations))
            for row in _firsts(listed_first.sort_values("kind", kind="stable"), "station"):
                remarks = ["public holiday"] * (row.kind == "holiday") + ["hard to measure"] * bool(
                    row.caution
                )
                name = Cell(words.shortened(row.event), ", ".join(remarks))
                yield "events", row.station, [name, *event_stories.effect_cells(row)]
            for row in _firsts(found.anomalies, "station", 3):
                when = unexplained.day(row.time, found.freq, short=True)
                when += "" if words.by_day(found.freq) == found.freq else f", {row.time:%H:%M}"
                yield (
                    "anomalies",
                    row.station,
                    [Cell(when), *(Cell(words.riders(n)) for n in (row.count, row.expected))],
                )
            if found.covariate_effects is not None:
                for row in _firsts(found.covariate_effects, "station"):
                    effect = Cell(
                        words.change(row.multiplier), words.between(row.lower, row.upper, words.change)
                    )
                    yield "covariates", row.station, [Cell(words.shortened(row.covariate)), effect]
        if dated := self.subject.breaks:
            top = _firsts(largest(dated.breaks, "riders", len(dated.breaks)), "series")
            for row in sorted(top, key=lambda row: row.at):
                yield "breaks", row.series, breaks.cells(row, dated)


def _firsts(table: pd.DataFrame, key: str, most: int = _MOST_ROWS) -> list[Any]:
    return records(table.groupby(key, sort=False, observed=True).head(most))


def _membership(row: Any, label: str) -> str:
    doubt = (
        "" if row.probability >= _SURE else f", with a probability of only {words.percent(row.probability)}"
    )
    return f"It is in group {row.cluster}, {words.quoted(label)}{doubt}."


def _accuracy(row: Any) -> str:
    if row.status == "silent":
        return "It has no recent count, and so no forecast."
    if row.status == "closed":
        return "Its latest counts are zeros, so it is forecast as closed."
    return f"In the test, its forecast missed by {words.percent(row.wape)} on average." * words.known(
        row.wape
    )
