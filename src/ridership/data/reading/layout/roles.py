"""The role of each column of a table of counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.layout.across import Across
from ridership.data.reading.layout.columns import Column
from ridership.data.reading.layout.when import When
from ridership.runtime.message import Message

# A column that the reader of a standard adds: the code of why each row is no count, or null if it is one.
LEFT_OUT = "(left out)"


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a table's rows become counts.

    Attributes:
        when: The time columns; None where the columns of counts are named by dates.
        station: The columns whose cells together make a station's id. With none, the table is `wide`
            or holds one series.
        name: The column of stations' names.
        named_part: The position, among several `station` columns, of the one that `name` spells out.
        counts: The columns of counts. With none, each row is one tap.
        weights: For each of `counts`, the numbers of days that turn its averages into riders; else empty.
        across: The times that the columns of counts stand for, if they do.
        categories: The columns that may tell apart rows of one station and time.
        summed_over: Those of the categories that do so in the sample.
        others: Every column with no other role, the categories included.
        tidy: Whether these are the columns that `prepare` writes, whose ids are taken as they stand.
        standard: The table of a data standard that this is, if any.
        events: Whether rows with counts are events, such as stop visits, to be added up by period.
    """

    when: When | None
    station: Sequence[Column] = ()
    name: Column | None = None
    named_part: int = 0
    counts: Sequence[Column] = ()
    weights: Sequence[Column] = ()
    across: Across | None = None
    categories: Sequence[Column] = ()
    summed_over: Sequence[Column] = ()
    others: Sequence[Column] = ()
    tidy: bool = False
    standard: str | None = None
    events: bool = False

    @property
    def tallied(self) -> bool:
        """Whether the rows are taps or other events, and not the counts of periods."""
        return self.events or not self.counts

    @property
    def timing(self) -> list[Column]:
        """The columns that hold a row's time, or a part of it."""
        months = self.across and self.across.months
        return self.when.columns if self.when else [months] if months else []

    @property
    def wide(self) -> bool:
        """Whether the columns of counts are stations."""
        added = self.events or len(set(self.weights)) > 1
        return not self.station and self.across is None and bool(self.counts) and not added

    @property
    def nameless(self) -> bool:
        """Whether the table holds one series, under no name but `rides` or the like."""
        if self.station or not self.wide:
            return not self.station
        plain = words.COUNT | words.ENTRIES | words.TOTAL
        return len(self.counts) == 1 and plain.make_up(self.counts[0].name, words.WHOLE)

    @property
    def grain(self) -> str:
        """The period that the times name: `h` if they have a time of day, else `D`, `W`, `M`, `Q` or `Y`."""
        if self.across is None:
            return self.when.grain if self.when else "D"
        if self.across.part == "date" and not self.across.months:
            dates = Column(pl.Series(self.across.labels))
            return "h" if dates.clocked else dates.grain
        return {"date": "M", "month": "M", "day": "D", "clock": "h"}[self.across.part]

    def roles(self) -> dict[str, Message]:
        """Where the `stations`, the `times` and the `counts` come from."""
        names = [column.name.removesuffix(" 00:00:00") for column in self.counts]
        stations = "role_one_a_column" if len(names) > 1 and self.wide else "role_one_series"
        times = "role_columns" if not self.across else "role_and_names" if self.timing else "role_names"
        counts = Message("role_columns" if names else "role_one_a_row", columns=names)
        if self.weights:
            counts = Message("role_times_days", columns=names, days=map(str, dict.fromkeys(self.weights)))
        elif self.across and len(names) > 2:
            counts = Message("role_range", first=names[0], last=names[-1])
        return {
            "stations": Message("role_columns" if self.station else stations, columns=map(str, self.station)),
            "times": Message(times, columns=map(str, self.timing)),
            "counts": counts,
        }
