"""Which events cost most, where riders went, and the day that nothing explains."""

from typing import Any

from ridership.analysis.decomposition.findings import Decomposition
from ridership.report import words
from ridership.report.blocks import Headline, records
from ridership.report.sections import event_stories, unexplained
from ridership.report.subject import Subject


def headlines(subject: Subject, found: Decomposition) -> list[Headline]:
    """The largest of the user's events, or else of the public holidays, and the largest shift."""
    shift = [
        Headline("Where riders went", "events", *event_stories.tell(subject, found, event))
        for event in event_stories.shifts(found)[:1]
    ]
    totals = records(found.event_totals.dropna(subset="net"))
    holidays = [row for row in totals if not row.caution]
    if not (events := [row for row in totals if row.kind == "event"] or holidays):
        return shift
    noun = "public holiday" if events[0].kind == "holiday" else "listed event"
    if clear := [row for row in events if words.is_clear(row.net_lower, row.net_upper, 0)]:
        return [_largest(clear, noun if len(events) > 1 else "", found.freq), *shift]
    return shift or [Headline("Events", "events", f"No {noun} clearly changed the total of riders.")]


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
    return Headline("Events", "events", claim, detail)


def _occasion(event: Any, freq: str) -> str:
    """`from 19 May to 19 October 2013`, or `at those times`."""
    if event.occurrences > 1:
        return "at those times"
    dates = words.span(event.start, event.end, words.by_day(freq))
    return f"from {dates}" if " to " in dates else words.when(event.start, words.by_day(freq))


def unexplained_day(subject: Subject, found: Decomposition) -> Headline:
    """The largest surprise, in riders."""
    period = words.step_name(words.by_day(found.freq))
    days = found.unexplained_days
    if days.empty:
        return Headline("Unexplained", "unexplained", f"No {period} stands out as unexplained.")
    top = records(days.head(1))[0]
    where = "The network" if top.scope == "network" else subject.name(top.station)
    claim = f"The largest unexplained {period} was {unexplained.day(top.time, found.freq)}."
    detail = (
        f"{where} counted {words.riders(top.count)} riders where {words.riders(top.expected)} were expected."
    )
    return Headline("Unexplained", "unexplained", claim, detail)
