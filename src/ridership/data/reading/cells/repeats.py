"""Several rows for one station and time: parts to add up, or one row published twice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl

from ridership.data.reading.cells.steps import at_clock_change
from ridership.data.reading.log import Log, quoted
from ridership.data.reading.options import ReadOptions
from ridership.data.reading.values.clocks import DAY
from ridership.data.reading.values.stamps import time_text
from ridership.runtime.arrays import Array, Bools
from ridership.runtime.errors import InputError

_CELL = ["station", "time"]
_KEPT = {
    "sum": "their sum",
    "mean": "their mean",
    "max": "the largest",
    "first": "the first",
    "last": "the last",
}
# A revision moves a count by a few percent. Below this ratio, two counts are not versions of one.
_MIN_REVISION_RATIO = 0.75


@dataclass(frozen=True)
class Repeats:
    """Brings records down to one count for each station and time.

    `unused` names the columns not read, and `sheets` is whether the records are from several sheets.
    """

    ids: Sequence[str]
    options: ReadOptions
    log: Log
    unused: Sequence[str] = ()
    sheets: bool = False

    def merged(self, records: pl.DataFrame, categories: Sequence[str], subdaily: bool) -> pl.DataFrame:
        """`station, time, count`. Rows that differ in the `categories` are added; the others are repeats."""
        shared = _repeated(_cell_keys(records))
        if not shared.any():
            return records.select(*_CELL, "count")
        alone, rows = records.filter(~shared), self._without_parts_of_totals(records.filter(shared))
        apart = rows["detail"].to_numpy() + rows["offset"].to_numpy().astype(np.uint64)
        twice = _repeated(_cell_keys(rows).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) ^ apart)
        once = self._once(rows.filter(twice), records, subdaily)
        parts = pl.concat([rows.filter(~twice).select(*_CELL, "count"), once])
        sums = self._sums(parts, categories)
        told_apart = f"told apart by {quoted(categories)}" if categories else "of one station and local time"
        self.log.tally("Added to others", parts.height - sums.height, "count", told_apart)
        return pl.concat([alone.select(*_CELL, "count"), sums])

    def across(self, frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
        """Merged cells from tables of different layouts, where a cell in two of them is a repeat."""
        if len(frames) == 1:
            return frames[0]
        blank = {"detail": pl.lit(0, pl.UInt64), **dict.fromkeys(("label", "offset", "margin"), pl.lit(0))}
        return self.merged(pl.concat(frames).with_columns(**blank), (), subdaily=False)

    def _sums(self, parts: pl.DataFrame, categories: Sequence[str]) -> pl.DataFrame:
        """A part that nearly always equals the sum of the others is their total, whatever it is called."""
        count, largest = pl.col("count"), pl.col("largest")
        cells = parts.with_columns(some=pl.when(count > 0).then(count)).group_by(_CELL)
        some = pl.col("some")
        sums = cells.agg(count.sum(), largest=some.max(), least=some.min(), parts=some.count())
        doubled = (count - 2 * largest).abs() < 0.5
        telling = sums.filter(pl.col("parts") > 2, largest >= 20).drop_nans()
        # Counts shared out by fixed percentages may give one part half; counted parts vary.
        shares = (telling["least"] / telling["largest"]).to_numpy()
        varied = len(shares) >= 5 and np.ptp(shares) > 0.05
        if categories and varied and telling.select(doubled.mean()).item() >= 0.9:
            self.log.warn(
                f"One value of {quoted(categories)} sums the others, so it was read as their total."
            )
            count = pl.when(doubled).then(largest).otherwise(count)
        return sums.select(*_CELL, count=count)

    def _without_parts_of_totals(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not rows["margin"].cast(pl.Boolean).any():
            return rows
        count, flagged = pl.col("count"), pl.col("margin") > 0
        holds = rows.group_by(_CELL).agg(holds=count.filter(flagged).max() >= count.filter(~flagged).max())
        if holds["holds"].not_().sum() > 0.1 * holds["holds"].count():  # An "All day" ticket is no total.
            return rows
        totals = rows.filter(pl.col("margin") == pl.col("margin").max().over(_CELL))
        self.log.tally("Left out", rows.height - totals.height, "count", "already in a row of totals")
        return totals

    def _once(self, rows: pl.DataFrame, records: pl.DataFrame, subdaily: bool) -> pl.DataFrame:
        count = pl.col("count").fill_nan(None).drop_nulls()
        groups = rows.group_by(*_CELL, "detail", "offset", maintain_order=True).agg(
            **{rule: getattr(count, rule)() for rule in (*_KEPT, "min")},
            rows=pl.len(),
            names=pl.col("label").n_unique(),
        )
        if groups.is_empty():
            return rows.select(*_CELL, "count")
        rule = self.options.duplicates
        groups = groups.with_columns(
            differ=pl.col("min") < pl.col("max"), far=pl.col("min") < _MIN_REVISION_RATIO * pl.col("max")
        )
        if rule == "error":
            raise InputError(
                f"{self._example(groups)} has several rows. Remove them, or give another --duplicates."
            )
        if rule == "auto":
            chosen = self._by_evidence(groups, records, subdaily)
        else:
            self.log.tally("Merged", groups.height, "repeat", f"into {_KEPT[rule]}, as --duplicates says")
            chosen = groups.select(*_CELL, count=pl.when(pl.col("max").is_not_null()).then(rule))
        return chosen.with_columns(pl.col("count").fill_null(np.nan))

    def _by_evidence(self, groups: pl.DataFrame, records: pl.DataFrame, subdaily: bool) -> pl.DataFrame:
        # Two names under one id, with unlike counts throughout, are two halls of one station.
        halls = (
            (pl.col("names") == pl.col("rows"))
            & pl.col("differ")
            & (pl.col("far").mean().over("station") > 0.5)
        )
        folded = pl.lit(
            pl.Series(at_clock_change(groups["time"].to_numpy(), self.options.timezone, skipped=False))
        )
        groups = groups.with_columns(
            halls=halls.fill_null(False), fold=folded & (pl.col("rows") == 2) & subdaily
        )
        groups = groups.with_columns(pl.col("fold").all().over("station", pl.col("time") // DAY))
        self.log.tally("Added up", groups["fold"].sum(), "repeat", "in the hour that the clocks pass twice")
        self.log.tally(
            "Added up", groups["halls"].sum(), "repeat", "under several names of one id", serious=True
        )
        added = pl.col("halls") | pl.col("fold")
        twice = groups.filter(~added)
        self._refuse_conflicts(twice, records)
        for some, kept in (
            (twice.filter(pl.col("far").fill_null(False).not_()), "the last"),
            (twice.filter("far"), "the largest, as they differ widely"),
        ):
            if some.height:
                why = f"published more than once, taking {kept} (--duplicates overrides)"
                self.log.tally("Kept once", some.height, "count", why, [self._example(some)], serious=True)
        return groups.select(
            *_CELL, count=pl.when(added).then("sum").when("far").then("max").otherwise("last")
        )

    def _refuse_conflicts(self, twice: pl.DataFrame, records: pl.DataFrame) -> None:
        """Where a station's rows disagree all along, something that we have not seen tells them apart."""
        clashes = twice.group_by("station").agg(
            pl.col("time").filter(flag).n_unique().alias(flag) for flag in ("far", "differ")
        )
        suspects = clashes.filter((pl.col("far") > 1) | (pl.col("differ") > 5))
        if suspects.is_empty():
            return
        sizes = records.filter(pl.col("station").is_in(suspects["station"].to_list()))
        sizes = sizes.group_by("station").agg(cells=pl.col("time").n_unique())
        far, differ, cells = pl.col("far"), pl.col("differ"), pl.col("cells")
        refused = suspects.join(sizes, "station").filter(
            (far > cells / 4 + 1) | (far == cells) | (differ > 0.8 * cells)
        )
        if refused.height:
            example = twice.filter(differ & (pl.col("station") == refused["station"].min()))
            low, high = example["min"][0], example["max"][0]
            unless = f" (unless {quoted(self.unused)} does)" if self.unused else ""
            remedy = (
                "If they come from sheets of different measures, name the one of riders with --sheet. "
                "If each sheet is a line, add a column that names it. Else check --station and --time."
                if self.sheets
                else "Check --station, --time and --where. If all the rows are riders, "
                "give --duplicates sum to add them, or --duplicates last to keep the latest version."
            )
            raise InputError(
                f"{self._example(example)} has the counts {low:.12g} and {high:.12g}, and so on for many "
                f"times, with nothing to tell them apart{unless}. "
                f"{remedy}"
            )

    def _example(self, groups: pl.DataFrame) -> str:
        return f"{self.ids[groups['station'][0]]} on {time_text(groups['time'][0])}"


def _cell_keys(records: pl.DataFrame) -> Array:
    times = records["time"].to_numpy()
    return np.asarray(
        (times - times.min()) * (int(records["station"].to_numpy().max()) + 1) + records["station"].to_numpy()
    )


def _repeated(keys: Array) -> Bools:
    """Which keys occur more than once. Sorting alone is quick, and repeats are usually few."""
    ordered = np.sort(keys)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.asarray(pd.Index(keys).isin(twice)) if len(twice) else np.zeros(len(keys), dtype=bool)
