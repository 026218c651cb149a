"""The brief's charts, as bars that a template draws in SVG."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.analysis.headlines import steps_in
from ridership.analysis.summary.totals import SPLIT
from ridership.data import grid
from ridership.fit.saved import SLIGHT
from ridership.network.status import Status
from ridership.report import words
from ridership.report.blocks import records
from ridership.report.catalogue import _, paragraph
from ridership.report.sections.forecast_year import year_that_matters
from ridership.report.subject import Subject
from ridership.report.summary_notes import of_network, year_name

_MONTHS, _MONTHS_AHEAD, _LEAST_MONTHS, _YEARS, _STEPS = 13, 6, 4, 12, 92
_MOST_LABELS = 10
_ODD_DAYS = 0.02  # A share of a period's days.


@dataclass(frozen=True)
class Bar:
    """A period's riders, beside those of a year `before`. A forecast has a `lower` and an `upper` bound."""

    label: str
    below: str
    riders: float
    before: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    partial: bool = False


@dataclass(frozen=True)
class Bars:
    """A chart. It is `bent` if coverage differs between its bars, and may then give a change `alike`."""

    title: str
    bars: list[Bar]
    bent: bool = False
    alike: str = ""

    @property
    def ticks(self) -> list[float]:
        """Round numbers from zero to just past the highest figure."""
        top = np.nanmax([1.0, *(value for bar in self.bars for value in (bar.riders, bar.before, bar.upper))])
        power = 10 ** np.floor(np.log10(top / 5))
        step = next(size * power for size in (1, 2, 2.5, 5, 10) if 5 * size * power >= top)
        return [float(step * place) for place in range(int(np.ceil(top / step)) + 1)]

    def has(self, name: str) -> bool:
        """Whether any bar has a figure of this name."""
        return any(words.known(getattr(bar, name)) for bar in self.bars)

    @property
    def caption(self) -> str:
        partial = _("* Counted only in part.") if any(bar.partial for bar in self.bars) else ""
        compared = any(bar.partial and words.known(bar.before) for bar in self.bars)
        dates = _("The year before is of the same dates.") if compared else ""
        bent = _("Openings, closures or gaps in the counts move these totals.") if self.bent else ""
        return paragraph(partial, dates, bent, self.alike)


def recent(subject: Subject) -> Bars:
    """The last months and the next; or the steps themselves, if there are few months or none."""
    assert subject.summary is not None
    monthly = subject.summary.monthly
    if monthly is None or (len(of_network(monthly)) < _LEAST_MONTHS and subject.panel.freq != "M"):
        return _steps(subject)
    months = of_network(monthly)
    # A month that has only begun is not yet reported.
    shown = months[months["month"] <= subject.summary.latest["end"].iloc[0]].tail(_MONTHS)
    rows = records(shown)
    bars: list[Bar] = []
    for row in rows:
        days = row.month, row.month + pd.offsets.MonthEnd()
        partial = is_partial(subject, *days, row.days)
        # The year before is cut where the counts end, but not at their gaps.
        before = row.riders / (1 + row.yoy) if row.yoy > -1 and not _has_gaps(subject, *days) else np.nan
        bars.append(Bar(*_month(row.month, not bars), row.riders, before, partial=partial))
    if (
        subject.forecast
        and subject.forecast.totals is not None
        and year_that_matters(subject, subject.forecast)
    ):
        ahead, counted = of_network(subject.forecast.totals), months.set_index("month")["riders"]
        ahead = ahead[(ahead["period"] == "month") & (ahead["start"] > rows[-1].month)]
        for row in records(ahead.head(_MONTHS_AHEAD)):
            before = counted.get(row.start - pd.DateOffset(years=1), np.nan)
            bars.append(Bar(*_month(row.start, False), row.forecast, before, row.lower, row.upper))
    return Bars(_("Riders by {freq:step}", freq="M"), bars, _is_bent(subject, shown))


def years(subject: Subject) -> Bars | None:
    """The last years, if there are enough to show a trend."""
    assert subject.summary is not None
    shown = of_network(subject.summary.yearly).tail(_YEARS)
    if len(shown) <= 2 or subject.panel.freq == "Y":
        return None
    bars = [
        Bar(year_name(row.start), "", row.riders, partial=is_partial(subject, row.start, row.end, row.days))
        for row in records(shown)
    ]
    later, alike = shown[1:], ""
    shares = _coverage(later).where(later["yoy_comparable"].notna() & (later["days"] >= 365))
    if shares.max() > SLIGHT:
        row = records(later)[shares.argmax()]
        alike = _(
            "Like for like, ridership {period:during} was {alike:up_or_down} on {before:days}.",
            period=(row.start, row.end),
            alike=row.yoy_comparable,
            before=(row.start - grid.offset("Y"), row.start - grid.DAY),
        )
    return Bars(_("Riders by {freq:step}", freq="Y"), bars, _is_bent(subject, later), alike)


def _coverage(rows: pd.DataFrame) -> "pd.Series[float]":
    """The size of what openings, closures and gaps added to each period, as a share of the year before."""
    return (rows["coverage"] / (rows["riders"] - rows[list(SPLIT)].sum(axis=1))).abs()


def _is_bent(subject: Subject, rows: pd.DataFrame) -> bool:
    shares = _coverage(rows)
    return bool((shares > SLIGHT).any() or (shares.isna().any() and subject.coverage_moved))


def is_partial(subject: Subject, start: pd.Timestamp, end: pd.Timestamp, days: int) -> bool:
    """Whether the counts span only some `days` of a period, or most are missing for more than its odd day."""
    return days <= (end - start).days or _has_gaps(subject, start, end)


def _has_gaps(subject: Subject, start: pd.Timestamp, end: pd.Timestamp) -> bool:
    daily = subject.network.daily
    at = np.intersect1d(steps_in(subject.network, (start, end)), subject.network.whole_steps)
    gaps = np.isnan(daily.total[at]) & (daily.status[:, at] == Status.MISSING).any(axis=0)
    return bool(gaps.sum() > _ODD_DAYS * len(at))


def _month(start: pd.Timestamp, first: bool) -> tuple[str, str]:
    return words.months()[start.month - 1], str(start.year) if first or start.month == 1 else ""


def _steps(subject: Subject) -> Bars:
    panel = subject.network.daily.panel
    most = _STEPS if grid.step_days(panel.freq) < 28 else _MONTHS
    times, riders = panel.times[-most:], pd.DataFrame(panel.counts[:, -most:]).sum(min_count=1).tolist()
    every = 1 if len(times) <= _MOST_LABELS else 7 if panel.freq == "D" else 2
    every *= 1 + len(times) // every // _MOST_LABELS
    bars = [
        Bar("" if place % every else words.date(time, panel.freq, short=True), "", value)
        for place, (time, value) in enumerate(zip(times, riders, strict=True))
    ]
    return Bars(_("Riders by {freq:step}", freq=panel.freq), bars)
