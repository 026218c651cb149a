"""The headline figures, which open both the brief and the report."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridership.analysis.current import CurrentPeriod, average_weekday
from ridership.analysis.headlines import Figures
from ridership.network.review.search import festive
from ridership.report import words
from ridership.report.catalogue import _
from ridership.report.opening import now
from ridership.report.subject import Subject
from ridership.report.summary_notes import baseline_name

_QUIET = 2 / 3  # A weekday under this share of the others, such as a local holiday, lowers their average.


@dataclass(frozen=True)
class Tile:
    """A figure, with what it is set against. `change` colours that line, if it is not zero.

    It is `doubted` if an open doubt could move it by a point.
    """

    label: str
    period: str
    figure: str
    against: str = ""
    change: float = 0.0
    remarks: tuple[str, ...] = ()
    doubted: bool = False


def tiles(subject: Subject) -> list[Tile]:
    """The month, its average day, the year to date and the share of the baseline; none without a summary."""
    if subject.summary is None:
        return []
    (latest, *year), target = subject.periods, _target(subject)
    found = [_total(subject, _("Riders"), latest, () if year else target), _average(subject, latest)]
    for period in year:
        whole = (period.days[1] - period.days[0]).days >= 363
        found.append(_total(subject, _("The year") if whole else _("Year to date"), period, target))
    if (last := now.year_just_over(subject)) is not None:
        against = _("{change:counted} on a year before", change=last.yoy)
        found.append(
            Tile(
                _("The year"),
                words.days(last.start, last.end, True),
                words.riders(last.riders),
                against,
                last.yoy,
            )
        )
    if figures := now.standing(subject):
        label = _("Share of {year}", year=baseline_name(subject.summary))
        against = _("of the riders a day {before:during}", before=now.fields(figures)["before"])
        remarks = (_compared(subject, figures),)
        doubted = bool(subject.doubts(*now.sides(figures)))
        found.append(
            Tile(
                label,
                words.days(*latest.days, True),
                words.percent(figures.ratio),
                against,
                0,
                remarks,
                doubted,
            )
        )
    return found


def _total(subject: Subject, label: str, period: CurrentPeriod, remarks: tuple[str, ...]) -> Tile:
    change, other = period.change, period.alike.ratio - 1
    against = _("{change:counted} on a year before", change=change) if words.known(change) else ""
    if period.is_bent:
        remarks = _("As counted: {change:counted}", change=change), *remarks
        against, change = _("{change:counted} like for like on a year before", change=other), other
    elif period.differs:
        remarks = _("Like for like: {change:counted}", change=other), *remarks
    doubted = bool(subject.doubts(*now.sides(period.counted)))
    shown = 0 if period.by_chance or not against else round(change, 3)
    return Tile(
        label, words.days(*period.days, True), words.riders(period.riders), against, shown, remarks, doubted
    )


def _target(subject: Subject) -> tuple[str, ...]:
    """Only finished months are judged, so the last is named if the year's tile runs past it."""
    if (row := now.target_to_date(subject)) is None:
        return ()
    size = abs(row.vs_target_to_date)
    under, over = (
        _("{size:counted_size} under target", size=size),
        _("{size:counted_size} over target", size=size),
    )
    is_last = row.month + pd.offsets.MonthEnd() == subject.periods[-1].days[1]
    return under if row.vs_target_to_date < 0 else over, "" if is_last else _(
        "to the end of {month:month}", month=row.month
    )


def _compared(subject: Subject, figures: Figures) -> str:
    if figures.basis != "comparable":
        return ""
    total = len(subject.panel.stations)
    if figures.stations == total:
        return _("allowing for gaps")
    return _("at {count:n} of {total:stations}", count=figures.stations, total=total)


def _average(subject: Subject, latest: CurrentPeriod) -> Tile:
    """It gives the earlier figure, unless coverage makes the two unlike, and no second change."""
    label, riders, reference = (
        _("Average day"),
        latest.counted.value,
        latest.counted.reference * (not latest.is_bent),
    )
    (weekday, counted), remarks = average_weekday(subject.network, latest.days), []
    if words.known(weekday):
        before = average_weekday(subject.network, latest.days_before)[0]
        label, riders, reference = _("Average weekday"), weekday, before + 0 * latest.change
        if reference > 0 and latest.bends_weekdays(weekday / reference):
            reference = np.nan
        if words.riders(counted.mean()) != words.riders(weekday):
            remarks.append(
                _("Missing counts are filled in; as counted, {riders:riders}", riders=counted.mean())
            )
        daily = subject.network.daily
        usual = counted.index.isin(daily.panel.times[~festive(daily) & ~np.isnan(daily.total)])
        if (low := counted[usual].min()) < _QUIET * counted.median():
            day = counted[usual].idxmin()
            remarks.append(_("Includes {day:date}, with only {riders:riders}", day=day, riders=low))
    against = _("against {riders:riders} {before:during}", riders=reference, before=latest.days_before)
    period = words.days(*latest.days, True)
    against, doubted = against if reference > 0 else "", bool(subject.doubts(*now.sides(latest.counted)))
    return Tile(label, period, words.riders(riders), against, 0, tuple(remarks), doubted)
