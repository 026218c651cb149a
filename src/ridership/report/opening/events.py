"""Which events cost most, where riders went, and the day that nothing explains."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.decomposition.findings import Decomposition
from ridership.analysis.headlines import Figures
from ridership.data import grid, words
from ridership.network.public_holidays import regional_holidays
from ridership.report.blocks import Headline, records
from ridership.report.sections import event_stories, unexplained
from ridership.report.subject import Subject

_NOTABLE = 0.15  # Beside other analyses, a day must be this far from its expected riders to open the page.


def headlines(subject: Subject, found: Decomposition) -> list[Headline]:
    """The largest of the user's events, and where riders went. Holidays are no news."""
    shift = [
        Headline("Where riders went", "events", *event_stories.tell(subject, found, event), _figures(event))
        for event in event_stories.shifts(found)[:1]
    ]
    events = [row for row in records(found.event_totals.dropna(subset="net")) if row.kind == "event"]
    if clear := [row for row in events if words.is_clear(row.net_lower, row.net_upper, 0)]:
        return [_largest(clear, "listed event" if len(events) > 1 else "", found.freq), *shift]
    nothing = Headline(
        "Events",
        "events",
        "No listed event clearly changed the total of riders.",
        "",
        Figures("event", basis="model"),
    )
    return shift or [nothing] * bool(events)


def _figures(event: Any) -> Figures:
    """The riders of the stations measured, and those expected, if the event happened once."""
    start, end = event.start.normalize(), event.end.normalize()
    days = (end - start).days + 1 if event.occurrences == 1 else np.nan
    return Figures(
        "event",
        "network",
        start,
        start,
        end,
        (event.expected + event.net) / days,
        start,
        end,
        event.expected / days,
        "model",
    )


def _largest(clear: list[Any], among: str, freq: str) -> Headline:
    """The greatest loss, or failing any, the greatest gain; `clear` runs from the one to the other.

    A figure that the analysis doubts leads only if all are doubted, and one is called the largest only if
    no other lies within its interval.
    """
    sound = [row for row in clear if not row.caution] or clear
    top = sound[0] if sound[0].net < 0 else sound[-1]
    larger = [row for row in clear if row.net / top.net > 1]
    lower, upper = sorted((abs(top.net_lower), abs(top.net_upper)))
    claim = f"{words.quoted(top.event)} {'cost' if top.net < 0 else 'brought'} about "
    claim += f"{words.riders(abs(top.net))} riders{words.bracket(words.between(lower, upper, words.riders))}"
    claim += f" over its {top.occurrences:,} occurrences" * (top.occurrences > 1)
    rivals = [row for row in clear if row is not top and row.net / top.net > lower / abs(top.net)]
    claim += f", the most of any {among}." if among and not rivals else "."
    detail = f"Ridership was {words.percent(abs(top.multiplier - 1))} {'below' if top.net < 0 else 'above'} "
    detail += f"its expected level {_occasion(top, freq)}. {top.note}"
    if larger:
        names = words.joined([words.quoted(row.event) for row in larger[:2]])
        detail += (
            f" {names} may have {'cost' if top.net < 0 else 'brought'} more, but the figure is less sure."
        )
    elif runners := [row for row in sound[1:3] if row.net < 0]:
        named = [f"{words.quoted(row.event)} (about {words.riders(-row.net)})" for row in runners]
        detail += f" Others include {words.joined(named)}."
    return Headline("Events", "events", claim, detail, _figures(top))


def _occasion(event: Any, freq: str) -> str:
    """`from 19 May to 19 October 2013`, or `at those times`."""
    if event.occurrences > 1:
        return "at those times"
    if getattr(event, "ongoing", False):  # Results of earlier releases lack it.
        return f"since {words.date(event.start, words.by_day(freq))}, and it is still going on"
    dates = words.span(event.start, event.end, words.by_day(freq))
    return f"from {dates}" if " to " in dates else words.when(event.start, words.by_day(freq))


def unexplained_day(subject: Subject, found: Decomposition) -> list[Headline]:
    """The largest surprise, in riders. Beside other analyses, only a large one of the network is news."""
    freq, days, alone = words.by_day(found.freq), found.unexplained_days, subject.run.command == "decompose"
    period = words.step_name(freq)
    largest = days["time"].head(1).tolist()
    if not alone:
        whole = (days["scope"] == "network") | (len(subject.panel.stations) == 1)
        days = days[whole & ((days["multiplier"] - 1).abs() >= _NOTABLE)]
        days = days[unexplained.amid(subject, days["time"]) == ""]
    if days.empty:
        claim = f"No {period} stands out as unexplained."
        return [
            Headline("Unexplained", "unexplained", claim, "", Figures("unexplained", basis="model"))
        ] * alone
    top = records(days.head(1))[0]
    where = "The network" if top.scope == "network" else subject.name(top.station)
    # The table of such days may start with one that was passed over.
    which = "The largest" if largest == [top.time] else "Changes and single stations aside, the largest"
    claim = f"{which} unexplained {period} was {unexplained.day(top.time, found.freq)}."
    detail = (
        f"{where} counted {words.riders(top.count)} riders where {words.riders(top.expected)} were expected."
    )
    detail += _calendar_hint(subject, top.time) if freq == "D" else ""
    end = top.time + grid.offset(freq) - grid.DAY
    value, expected = (riders / ((end - top.time).days + 1) for riders in (top.count, top.expected))
    figures = Figures(
        "unexplained",
        top.station or "network",
        top.time,
        top.time,
        end,
        value,
        top.time,
        end,
        expected,
        "model",
    )
    return [Headline("Unexplained", "unexplained", claim, detail, figures)]


def _calendar_hint(subject: Subject, day: pd.Timestamp) -> str:
    """What may make a day a holiday that the calendar lacks."""
    context = subject.network.context
    if not context.country:
        return ""
    if not context.subdivision and (name := regional_holidays(context.country, day.year).get(day.date())):
        return f" Most regions of {context.country} keep {words.quoted(name)} that day: give --subdivision."
    eve = subject.network.calendar.days(pd.DatetimeIndex([day - grid.DAY]))
    in_lieu = eve.kind[0] == "holiday" and eve.weekend[0]
    return f" It may have been a day off for {words.quoted(eve.name[0])}, which fell in the weekend." * bool(
        in_lieu
    )
