"""The network's changes of level."""

from typing import Any

from ridership.analysis.headlines import leading_changes, of_break
from ridership.data import grid, words
from ridership.report.blocks import Headline, records
from ridership.report.opening.now import went_from
from ridership.report.sections.breaks import is_seasonal
from ridership.report.subject import Subject, is_chosen

_GRADUAL_DAYS = 35  # A change that took longer has no one date.
_LONG_EVENT_DAYS = 14  # A reader would wonder at a longer wait before the period that is quoted.
_BEYOND_SEASONS = 0.5  # No season halves or doubles a network's riders for good.


def headlines(subject: Subject) -> list[Headline]:
    """The largest, in riders."""
    return [_tell(subject, row) for row in records(leading_changes(subject.changes, subject.network))]


def net_of_season(row: Any) -> str:
    """A sentence for a break that the season made much of."""
    known = "the usual season" if row.other_years else "the calendar"
    return f" Net of {known}, the change is about {words.change(1 + row.percent_net / 100)}." * is_seasonal(
        row
    )


def season_caveat(row: Any, ratio: float) -> str:
    """A sentence for a break that no other year vouches for, and that a season could have made."""
    doubtful = words.known(row.until) or _BEYOND_SEASONS < ratio < 1 / _BEYOND_SEASONS
    said = " With no other year to compare, the season may account for some of it."
    return said if doubtful and not row.other_years else ""


def _events_between(subject: Subject, row: Any) -> str:
    """Why the period after a change starts long after it: the days of listed events are never quoted."""
    events = subject.network.context.events
    days = events["stop"].clip(upper=row.after_start) - events["start"].clip(lower=row.at)
    names = events.loc[(events["station"] == "") & (days >= _LONG_EVENT_DAYS * grid.DAY), "name"].unique()
    return f" That leaves out the days of {words.joined(list(map(words.quoted, names[:2])))}." * bool(
        len(names)
    )


def _tell(subject: Subject, row: Any) -> Headline:
    figures, freq = of_break("change", subject.network, row), subject.network.daily.panel.freq
    when = words.when(row.at, freq)
    if (row.upper - row.lower).days > _GRADUAL_DAYS:
        when = f"between {words.span(row.lower, row.upper, 'M').replace(' to ', ' and ')}"
    elif (row.lower < row.upper and freq == "D") or row.upper - row.lower > 2 * grid.step_length(freq):
        when = f"around {words.date(row.at)}"
    verb = {"closure": "dropped to next to no riders", "opening": "began"}.get(row.kind) or words.moved(
        figures.ratio
    )
    detail = went_from(subject, figures) + _events_between(subject, row)
    detail += net_of_season(row)
    if words.known(row.until):
        back = row.until + grid.offset(freq)
        detail += (
            f" It was back near its earlier level {'by' if freq != 'M' else 'in'} {words.date(back, freq)}."
        )
    detail += season_caveat(row, figures.ratio)
    if subject.run.command == "breaks" and not is_chosen(subject.run, "segments"):
        detail += " The number of breaks was given, not found."
    return Headline(
        "What changed", "breaks" if subject.breaks else "groups", f"Ridership {verb} {when}.", detail, figures
    )
