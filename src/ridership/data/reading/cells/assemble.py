"""From the records of all tables to the panel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from ridership.data import grid
from ridership.data.panel import Panel
from ridership.data.reading.cells import steps
from ridership.data.reading.cells.exports import Exports, Overlay, by_export, check_alike, newest_readings
from ridership.data.reading.cells.identity import StationIndex
from ridership.data.reading.cells.parts import Part, by_categories, by_step, distinct_times
from ridership.data.reading.cells.periods import PeriodCounts, filled, summed
from ridership.data.reading.cells.registers import is_cumulative, register_cells
from ridership.data.reading.cells.repeats import Repeats
from ridership.data.reading.cells.taps import tally_step
from ridership.data.reading.log import Log, ask, quoted
from ridership.data.reading.matching import Matcher
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.clocks import DAY, clock_text
from ridership.data.reading.values.stamps import time_text
from ridership.runtime.arrays import Ints
from ridership.runtime.errors import InputError


def assemble(
    parts: Sequence[Part], stations: StationIndex, options: ReadOptions, log: Log, exports: Exports | None
) -> Panel:
    """The panel, with no provenance yet."""
    sheets = list(dict.fromkeys(part.sheet for part in parts if part.sheet))
    assembler = _Assembler(
        stations, options, log, Repeats(stations.ids, options, log, sheets=sheets), Overlay()
    )
    parts = assembler.by_station(parts)
    if exports:
        check_alike(parts, exports)
    found = [cells for group in by_step(parts) if (cells := assembler.cells(group)) is not None]
    if not found:
        first, last = map(time_text, distinct_times(*(part.records for part in parts))[[0, -1]])
        raise InputError(f"No count falls between --from and --to. The files run from {first} to {last}.")
    if len(freqs := sorted({freq for _, freq in found}, key=steps.seconds_in)) > 1:
        raise ask(f"The files have different steps: {quoted(freqs)}.", "freq", freqs[-1:])
    if exports:
        assembler.overlay.report(exports, stations.ids, parts, log)
    return assembler.on_grid(assembler.repeats.across([frame for frame, _ in found]), freqs[0])


@dataclass(frozen=True)
class _Assembler:
    stations: StationIndex
    options: ReadOptions
    log: Log
    repeats: Repeats
    overlay: Overlay

    def by_station(self, parts: Sequence[Part]) -> list[Part]:
        """The parts with a `station` column, less the records of labels that are not kept."""
        position = self.stations.of_label.astype(np.int32)
        if self.options.select:
            position = np.where(np.isin(position, self._selected()), position, -1)
        kept = []
        for part in parts:
            station = position[part.records["label"].to_numpy()]
            if (records := part.records.with_columns(station=station).filter(station >= 0)).height:
                kept.append(replace(part, records=records))
        if not kept:
            raise InputError("No row has a station. Check --station.", option="station")
        return kept

    def _selected(self) -> list[int]:
        stations = self.stations
        matcher, chosen = Matcher(stations.ids, stations.aliases), []
        for text in self.options.select:
            if not (found := matcher.find(text)):
                near = get_close_matches(text, {*stations.ids, *stations.names}) or stations.names[:20]
                fixed = [[name if each == text else each for each in self.options.select] for name in near]
                raise ask(f"There is no station {text!r}.", "select", fixed if len(fixed[0]) > 1 else near)
            chosen += found
        self.log.note("not_selected", len(stations.ids) - len(set(chosen)))
        return chosen

    def cells(self, parts: list[Part]) -> tuple[pl.DataFrame, str] | None:
        """The cells of parts that share a step, at the step asked for, and that step."""
        options, layout = self.options, parts[0].layout
        records = pl.concat(part.records for part in parts)
        if layout.tallied:
            return self._tallied(parts, tally_step(options, "single taps")[0])
        if is_cumulative(records, layout) if options.cumulative is None else options.cumulative:
            near = self._window(newest_readings(parts), margin=40 * DAY)
            if near.is_empty():
                return None
            steps.refuse_outliers(distinct_times(near), options)
            cells, freq = register_cells(near, options, self.log)
            return self._resampled(PeriodCounts(self._window(cells), freq), 0)
        late = max(part.late for part in parts)
        times = distinct_times(records)
        inside = self._window(pl.DataFrame({"time": times}))["time"].to_numpy()
        if not len(inside):
            return None
        steps.refuse_outliers(inside, options)
        if len(inside) < 4:  # Too few to show the step.
            inside = times[np.abs(times - inside[0]) < 1500 * DAY]
        step = steps.infer_step(inside, layout.grain, options.freq)
        steps.refuse_strays(inside, step)
        if step is None or _is_scattered(records, inside, step.freq):
            self.log.note("times_keep_no_step")
            length, shift = tally_step(options, "at irregular times")
            start = (pl.col("time") - shift) // length * length
            return self._tallied([replace(p, records=p.records.with_columns(start)) for p in parts], length)
        steps.check_spacing(inside, step.freq, options, self.log)
        shift = self._day_start(step.freq, late)
        each = {own[0].export: self._merged(own, step, shift) for own in by_export(parts)}
        merged = self.overlay.counts(
            {export: cells for export, cells in each.items() if cells.height} or each
        )
        return self._resampled(PeriodCounts(merged, step.freq, options.absent), shift)

    def _day_start(self, freq: str, late: float) -> int:
        """When the days that are summed start: as asked, or else where the file's service days end."""
        length = steps.seconds_in(freq)
        if late >= 0:
            self.log.note("past_midnight")
        if length >= DAY or steps.seconds_in(self.options.freq or freq) < DAY:
            return 0
        shift = self.options.day_start
        if shift is None:
            shift = int(late // length + 1) * length if late >= 0 else 0
        if shift:
            self.log.note("days_start_at", clock=clock_text(shift))
        return shift

    def _merged(self, parts: list[Part], step: steps.Step, shift: int) -> pl.DataFrame:
        merged = []
        for alike in by_categories(parts):
            records = self._window(pl.concat(part.records for part in alike), shift)
            if records.height:
                records = records.with_columns(time=step.starts(records["time"].to_numpy()))
                layout = alike[0].layout
                varied = [column for column in layout.others if len(column.levels) > 1]
                categories = [column.name for column in varied if column in layout.categories]
                repeats = replace(self.repeats, unused=[c.name for c in varied if c.name not in categories])
                merged.append(repeats.merged(records, categories, steps.seconds_in(step.freq) < DAY))
        return (
            self.repeats.across(merged)
            if merged
            else parts[0].records.select("station", "time", "count").clear()
        )

    def _tallied(self, parts: list[Part], length: int) -> tuple[pl.DataFrame, str] | None:
        records = self._window(self.overlay.tallies(parts))
        if records.is_empty():
            return None
        steps.refuse_outliers(distinct_times(records), self.options)
        absent = "zero" if self.options.absent == "zero" else "quiet"
        return self._resampled(PeriodCounts(records, steps.freq_of(length), absent), 0)

    def _resampled(self, cells: PeriodCounts, shift: int) -> tuple[pl.DataFrame, str] | None:
        freq = self.options.freq or cells.freq
        if cells.frame.is_empty():
            return None
        if freq == cells.freq:
            return filled(cells, len(self.stations.ids)), freq
        return summed(cells, freq, shift, self.options, self.log), freq

    def _window(self, records: pl.DataFrame, shift: int = 0, margin: int = 0) -> pl.DataFrame:
        start, stop, kept = self.options.start, self.options.stop, records
        if start is not None:
            kept = kept.filter(pl.col("time") >= start + shift - margin)
        if stop is not None:
            kept = kept.filter(pl.col("time") < stop + shift + margin)
        self.log.note("outside_span", (records.height - kept.height) * ("count" in records))
        return kept

    def on_grid(self, cells: pl.DataFrame, freq: str) -> Panel:
        cells = cells.drop_nans("count")
        if cells.is_empty():
            raise InputError(f"No whole {grid.step_noun(freq)} has a count. Give a longer span.")
        station, times, values = (cells[name].to_numpy() for name in ("station", "time", "count"))
        present = np.bincount(station, minlength=len(self.stations.ids)) > 0
        rows = np.flatnonzero(present)
        if not self.options.select:
            idle = [self.stations.names[i] for i in np.flatnonzero(~present)]
            self.log.note("no_count_in_span", len(idle), idle)
        index = steps.periods_between(times.min(), times.max(), freq, len(rows))
        seconds = steps.as_seconds(index)
        length = steps.seconds_in(freq)
        columns = (times - (seconds[0] - length // 2)) // length
        if (off := seconds[columns] != times).any():
            raise InputError(
                f"The files' {grid.step_noun(freq)}s do not line up: {time_text(times[off][0])} is off the "
                f"grid that starts on {time_text(seconds[0])}. Read them apart, or give --from or --to."
            )
        counts = np.full((len(rows), len(index)), np.nan)
        counts[(np.cumsum(present, dtype=np.int32) - 1)[station], columns] = values
        if (values != np.floor(values)).any():
            self.log.note("fractional_counts")
        ids, names = (tuple(texts[i] for i in rows) for texts in (self.stations.ids, self.stations.names))
        return Panel(counts, ids, names, index, freq)


def _is_scattered(records: pl.DataFrame, times: Ints, freq: str) -> bool:
    """Counts by trip fall on any minute, and leave most minutes of most stations empty."""
    length = steps.seconds_in(freq)
    if length >= 600 or len(times) <= 2:
        return False
    return bool(records.height < 0.3 * records["station"].n_unique() * np.ptp(times) / length)
