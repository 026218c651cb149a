"""How the latest month and the year are going, and where riders stand against the time before a fall."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ridership.analysis.headlines import Figures, before_the_fall, quote
from ridership.analysis.summary.latest import latest_periods
from ridership.data import grid
from ridership.report import words
from ridership.report.blocks import Headline, records
from ridership.report.subject import Subject

_SAME = 0.01  # Two ratios this close need no second figure.
_COVERAGE = 0.015  # A share of the year before's riders. Past it, the counted change is not the news.
_CALM = "The counts show no sudden or lasting change of level."


def headlines(subject: Subject, calm: bool) -> list[Headline]:
    """The latest month, the year so far, and the standing. `calm` says that no change was found."""
    table = subject.summary.latest if subject.summary else latest_periods(subject.network).reset_index()
    rows = records(table[table["level"] == "network"])
    if len(rows) > 1 and (rows[1].start == rows[0].start or not rows[1].reference_per_day > 0):
        rows = rows[:1]  # The year would only repeat the month, or has nothing to be compared with.
    found = [
        _period(subject, row)
        for row in (rows if subject.run.command in ("analyze", "summarize") else rows[:1])
    ]
    if calm:
        found[-1] = replace(found[-1], detail=f"{found[-1].detail} {_CALM}")
    standing = _standing(subject, (rows[0].start, rows[0].end))
    if standing and standing.reference_start != rows[0].reference_start and words.known(standing.ratio):
        found.append(_tell_standing(subject, standing))
    return found


def at_same_stations(subject: Subject, figures: Figures) -> str:
    """` at the stations counted in both`, if that is the basis."""
    return " at the stations counted in both periods" * (
        figures.basis == "comparable" and len(subject.panel.stations) > 1
    )


def _period(subject: Subject, row: Any) -> Headline:
    topic, label = ("latest", "Latest month") if row.period == "month" else ("year", "The year")
    anchor = "summary" if subject.summary else "findings"
    figures = Figures(topic, start=row.start, end=row.end, value=row.per_day)
    lead = words.sentence(words.during(row.start, row.end))[:-1]
    carried = f"{lead}, {subject.whole} carried {words.riders(row.per_day)} riders a day"
    if not row.reference_per_day > 0:
        return Headline(
            label, anchor, f"{carried}.", "The counts hold no year before to compare with.", figures
        )
    before = words.days(row.reference_start, row.reference_end)
    figures = replace(
        figures,
        reference_start=row.reference_start,
        reference_end=row.reference_end,
        reference=row.reference_per_day,
    )
    alike = replace(figures, value=row.comparable, reference=row.reference_comparable, basis="comparable")
    if abs(row.coverage) > _COVERAGE * row.reference_riders and words.known(alike.ratio):
        claim = f"{lead}, ridership was {words.against(alike.ratio, before)}, like for like."
        detail = f"That is {words.riders(alike.value)} riders a day against {words.riders(alike.reference)}"
        detail += f"{at_same_stations(subject, alike)}. All counts together, {words.riders(row.per_day)} a day, are "
        detail += f"{words.against(figures.ratio, 'then')}, since stations opened, closed or went uncounted."
        return Headline(label, anchor, claim, detail, alike)
    detail = f"{words.sentence(before)[:-1]} had {words.riders(figures.reference)} a day."
    if abs(alike.ratio - figures.ratio) > _SAME:
        detail += f" With the same stations and mix of days, the change is {words.change(alike.ratio)}."
    return Headline(label, anchor, f"{carried}, {words.against(figures.ratio, before)}.", detail, figures)


def _standing(subject: Subject, latest: tuple[pd.Timestamp, pd.Timestamp]) -> Figures | None:
    if not (subject.summary and subject.summary.baseline):
        looked = subject.run.command == "analyze"
        return before_the_fall(subject.network, subject.changes, latest) if looked else None
    first = pd.Timestamp(subject.summary.baseline)
    years = latest[0].year - first.year - (latest[0].month < first.month)
    weekly = subject.panel.freq == "W"
    shift = pd.DateOffset(weeks=round(years * grid.YEAR_DAYS / 7)) if weekly else pd.DateOffset(years=years)
    reference = latest[0] - shift, latest[1] + grid.DAY - shift - grid.DAY
    if years < 1 or reference[0] < subject.network.daily.panel.times[0]:
        return None
    fall = pd.Timestamp(subject.summary.fall) if subject.summary.fall else None
    return replace(quote("standing", subject.network, latest, reference), at=fall)


def _tell_standing(subject: Subject, figures: Figures) -> Headline:
    before = words.days(figures.reference_start, figures.reference_end)
    before += ", the baseline" if figures.at is None else ", before the fall"
    claim = (
        f"Ridership {words.during(figures.start, figures.end)} was {words.against(figures.ratio, before)}."
    )
    detail = f"That is {words.riders(figures.value)} riders a day against {words.riders(figures.reference)}"
    detail += f"{at_same_stations(subject, figures)}."
    if (
        figures.start
        and figures.reference_start
        and abs((figures.start - figures.reference_start).days % 365.25 - 183) < 170
    ):
        detail += " The counts hold no earlier year, so the season may account for some of it."
    return Headline("Standing", "summary" if subject.summary else "findings", claim, detail, figures)
