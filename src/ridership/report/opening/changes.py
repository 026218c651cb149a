"""The network's changes of level."""

from typing import Any

from ridership.analysis.headlines import leading_changes, of_break
from ridership.data import grid, words
from ridership.report.blocks import Headline, records
from ridership.report.opening.now import went_from
from ridership.report.subject import Subject, is_chosen

_GRADUAL_DAYS = 35  # A change that took longer has no one date.
_SEASONAL = 0.05  # Where the season makes this much of a change, the sentence gives it net too.
_BEYOND_SEASONS = 0.5  # No season halves or doubles a network's riders for good.


def headlines(subject: Subject) -> list[Headline]:
    """The largest, in riders."""
    return [
        _tell(subject, row)
        for row in records(leading_changes(subject.changes, subject.network.daily.panel.freq))
    ]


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
    detail = went_from(subject, figures)
    if abs(figures.ratio - (net := 1 + row.percent_net / 100)) > _SEASONAL * max(net, 1):
        known = "the usual season" if row.other_years else "the calendar"
        detail += f" Net of {known}, the change is about {words.change(net)}."
    if words.known(row.until):
        back = row.until + grid.offset(freq)
        detail += (
            f" It was back near its earlier level {'by' if freq != 'M' else 'in'} {words.date(back, freq)}."
        )
    if not row.other_years and (
        words.known(row.until) or _BEYOND_SEASONS < figures.ratio < 1 / _BEYOND_SEASONS
    ):
        detail += " With no other year to compare, the season may account for some of it."
    if subject.run.command == "breaks" and not is_chosen(subject.run, "segments"):
        detail += " The number of breaks was given, not found."
    return Headline(
        "What changed", "breaks" if subject.breaks else "groups", f"Ridership {verb} {when}.", detail, figures
    )
