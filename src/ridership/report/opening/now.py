"""How the latest month and the year are going, what made the change, and the standing against a baseline."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.current import CurrentPeriod
from ridership.analysis.headlines import Days, Figures, against_baseline, before_the_fall, fall_around
from ridership.data import grid
from ridership.network.series import STATION
from ridership.report import words
from ridership.report.blocks import Headline, records
from ridership.report.catalogue import _, ngettext, paragraph
from ridership.report.subject import Subject
from ridership.report.summary_notes import of_network

_FEW = 7  # So many series are seen at a glance in a table, and need no tally.
_MOST_NAMED = 2
_LATE = pd.Timedelta(days=28)  # A station first counted so long after the others has opened or joined.
_NOTABLE = 0.01  # A smaller change of the total needs no explaining.


def headlines(subject: Subject, calm: bool) -> list[Headline]:
    """The latest month, the year so far, and the standing. `calm` says that no change was found."""
    latest = subject.periods[0]
    found = [_period(subject, period) for period in subject.periods[: 1 + subject.tells_all]]
    more = [_target(subject), _last_whole_year(subject)]
    if subject.panel.freq == "W" and subject.summary:
        more.append(_("These are whole weeks, where the tables take calendar months."))
    if calm:
        plain = _("The counts show no sudden change of level.")
        beside_events = _("Apart from the listed events, the counts show no sudden change of level.")
        more.append(beside_events if subject.network.events else plain)
        if subject.coverage_moved:
            more.append(_("That is at the same {units}: those that joined or left do move the total."))
    found[-1] = _with(found[-1], *more)
    found = [_with(line, tell_doubts(subject, *sides(line.figures))) for line in found]
    if not subject.tells_all:
        return found
    if said := tell_openings(subject, latest):
        found.append(Headline(_("{Units}"), "summary", said[0], paragraph(*said[1:]), Figures("coverage")))
    if (figures := standing(subject)) is None and subject.run.fit and not _baseline(subject):
        figures = _if_news(before_the_fall(subject.network, latest.days, subject.run.fit), latest)
    return [*found, _tell_standing(subject, figures)] if figures else found


def _with(line: Headline, *more: str) -> Headline:
    return replace(line, detail=paragraph(line.detail, *more))


def fields(figures: Figures) -> dict[str, Any]:
    """What a sentence may quote of a comparison."""
    return {
        "riders": figures.value,
        "period": (figures.start, figures.end),
        "reference": figures.reference,
        "before": (figures.reference_start, figures.reference_end),
        "ratio": figures.ratio,
    }


def basis(subject: Subject, figures: Figures) -> str:
    """What makes a comparison like for like, if it is."""
    total, count = len(subject.panel.stations) if figures.series == "network" else 1, figures.stations
    if figures.basis != "comparable":
        return ""
    if total in (1, count):
        return _("The figures allow for gaps.")
    if not count:
        return _("The figures are of the {units} counted in both periods.")
    return _("That is at {count:n} of {total:stations}, counted in both periods.", count=count, total=total)


def _period(subject: Subject, period: CurrentPeriod) -> Headline:
    latest = _("Latest weeks") if subject.panel.freq == "W" else _("Latest month")
    label, figures = latest if period.counted.topic == "latest" else _("The year"), period.counted
    anchor = "summary" if subject.summary else "findings"
    said = {"period": period.days, "before": period.days_before, "riders": period.riders}
    if not words.known(period.change):
        claim = _(
            "Ridership {period:during} was {riders:riders}, or {daily:riders} a day.",
            **said,
            daily=figures.value,
        )
        alone = _("The counts hold no riders for the same dates a year before.")
        return Headline(label, anchor, claim, alone if period is subject.periods[0] else "", figures)
    said |= {"change": period.change, "alike": period.alike.ratio - 1}
    claim = _("Ridership {period:during} was {riders:riders}, {change:up_or_down} on {before:days}.", **said)
    detail = _("Like for like, it was {alike:up_or_down}.", **said) if period.differs else ""
    if period.is_bent:
        figures = period.alike
        claim = _("Like for like, ridership {period:during} was {alike:up_or_down} on {before:days}.", **said)
        detail = _(
            "With openings, closures and gaps, the count was {riders:riders} ({change:counted}).", **said
        )
    return Headline(label, anchor, claim, paragraph(detail, *tell_causes(subject, period)), figures)


def tell_causes(subject: Subject, period: CurrentPeriod, sizes: bool = True) -> list[str]:
    """What made a period's change: chance, a few series or many, and for the month, closures and events.

    The `sizes` of the few are left out above a table of them.
    """
    if period.by_chance:
        return [_("With so few riders, chance alone may account for the change.")]
    said = _movers(subject, period)[0 if sizes else 1 :]
    if not said and abs(period.change) >= _NOTABLE and len(period.parts) > _FEW:
        said = [_tally(period.stations["change"])]
    if period.counted.topic != "latest":
        return said
    for station, days, count in period.absences()[:_MOST_NAMED]:
        said.append(
            ngettext(
                "{name:name} was closed or not counted for {count:n} day {period:during}.",
                "{name:name} was closed or not counted for {count:n} days {period:during}.",
                count,
                name=subject.name(station),
                period=days,
            )
        )
    for old, new, time in period.transfers()[:_MOST_NAMED]:
        moved = {"name": subject.name(old), "other": subject.name(new), "month": time}
        said.append(
            _("Since {month:month}, many riders of {name:name} seem to be counted at {other:name}.", **moved)
        )
    return said + _listed_events(subject, (period.days, period.days_before))


def _tally(changes: "pd.Series[float]") -> str:
    """The way that most stations went."""
    gained, lost, total = (changes > 0).sum(), (changes < 0).sum(), len(changes)
    if total in (gained, lost):
        return _("Riders rose at every {unit}.") if gained else _("Riders fell at every {unit}.")
    if gained > lost:
        return _("Riders rose at {count:n} of {total:stations}.", count=gained, total=total)
    return _("Riders fell at {count:n} of {total:stations}.", count=lost, total=total)


def tell_doubts(subject: Subject, *periods: Days, most: int = 1) -> str:
    """The largest open doubts that could move a figure of some periods by a point; empty if none could."""
    doubts = subject.doubts(*periods)
    if not doubts:
        return ""
    more = ngettext(
        "{count:n} more doubt could move the figures.",
        "{count:n} more doubts could move the figures.",
        len(doubts[most:]),
    )
    return paragraph(
        _("In doubt: {doubts:paragraph}", doubts=tuple(doubts[:most])), more if doubts[most:] else ""
    )


def sides(figures: Figures) -> list[Days]:
    """The period of a comparison, and its reference if it has one."""
    ends = (figures.start, figures.end), (figures.reference_start, figures.reference_end)
    return [(first, last) for first, last in ends if first is not None and last is not None]


def level_name(level: str) -> str:
    """The noun for a station, or the user's own column."""
    return _("{unit}") if level == STATION else words.shortened(level)


def _movers(subject: Subject, period: CurrentPeriod) -> list[str]:
    if not (rows := records(period.movers)):
        return []
    sizes = [
        [words.signed(row.change), *[words.counted_change(row.ratio - 1)] * (row.before > 0)] for row in rows
    ]
    names = [words.quoted(subject.series_name(row)) for row in rows]
    moves = [f"{name} ({'; '.join(size)})" for name, size in zip(names, sizes, strict=True)]
    said = [
        ngettext(
            "By {level}, the largest change in riders was at {moves:list}.",
            "By {level}, the largest changes in riders were at {moves:list}.",
            len(rows),
            level=level_name(rows[0].level),
            moves=moves,
        )
    ]
    if gaps := [name for name, row in zip(names, rows, strict=True) if row.coverage / row.change > 0.5]:
        said.append(
            _(
                "At {names:list}, the change is mostly from openings, closures, gaps or faulty counts.",
                names=gaps,
            )
        )
    top, moved = rows[0], period.riders - period.before
    # One series made most of the change, and far more of it than its size would.
    alone = abs(period.change) >= _NOTABLE and top.change / moved >= np.clip(
        1.5 * top.before / period.before, 0.5, 1
    )
    if alone and not gaps and top.before < period.before:
        rest = (moved - top.change) / (period.before - top.before)
        said.append(_("Without {name}, ridership was {change:up_or_down}.", name=names[0], change=rest))
    return said


def tell_openings(subject: Subject, period: CurrentPeriod) -> list[str]:
    """The stations that have riders in only one of a period and the year before."""
    if not words.known(period.change):
        return _tell_newcomers(subject, period)
    new, gone = (
        [words.quoted(subject.name(id_)) for id_ in period.only_in(side)["series"]]
        for side in ("riders", "before")
    )
    opened = ngettext(
        "Over the last year, {count:n} {unit} has opened, reopened or joined the counts: {names}.",
        "Over the last year, {count:n} {units} have opened, reopened or joined the counts: {names}.",
        len(new),
        names=words.listed(new, 3),
    )
    closed = ngettext(
        "Over the last year, {count:n} {unit} has closed or left the counts: {names}.",
        "Over the last year, {count:n} {units} have closed or left the counts: {names}.",
        len(gone),
        names=words.listed(gone, 3),
    )
    return [opened] * bool(new) + [closed] * bool(gone)


def _tell_newcomers(subject: Subject, period: CurrentPeriod) -> list[str]:
    """With no year before: the busiest stations that came after the counts began."""
    panel, rows, corrections = subject.network.daily.panel, period.stations, subject.run.context.corrections
    rows, said = rows[rows["riders"] >= _NOTABLE * period.riders].sort_values("riders", ascending=False), []
    for station in rows["series"]:
        first = panel.times[(panel.counts[subject.positions[station]] > 0).argmax()]
        if first > panel.times[0] + _LATE:
            name = subject.name(station)
            said.append(_("{name:name} has been counted since {month:month}.", name=name, month=first))
            if len(corrections) and len(old := corrections["station"][corrections["into"] == station]):
                said[-1] = paragraph(
                    said[-1], _("Its riders include those of {ids:names}.", ids=old.tolist())
                )
    return said[:_MOST_NAMED]


def _listed_events(subject: Subject, periods: tuple[Days, Days]) -> list[str]:
    """The network-wide events that fell in only one of the two periods, and so moved the comparison."""
    events = subject.network.context.events
    events = events[events["station"] == ""]
    now, then = (
        set(events.loc[(events["stop"] > first) & (events["start"].dt.normalize() <= last), "name"])
        for first, last in periods
    )
    return [
        _("Unlike the other period, {period:days} had {events:names}.", period=period, events=sorted(own)[:2])
        for period, own in zip(periods, (now - then, then - now), strict=True)
        if own
    ]


def target_to_date(subject: Subject) -> Any:
    """The network's last row of this year's `against_targets` that has a figure to date, or None."""
    if subject.summary is None or subject.summary.against_targets is None:
        return None
    rows = of_network(subject.summary.against_targets).dropna(subset="vs_target_to_date")
    start = of_network(subject.summary.latest)["start"].iloc[-1].replace(day=1)
    return next(iter(records(rows[rows["month"] >= start].tail(1))), None)


def _target(subject: Subject) -> str:
    """The year so far against its target; empty without one."""
    if (row := target_to_date(subject)) is None:
        return ""
    said = {"month": row.month, "size": abs(row.vs_target_to_date)}
    if row.vs_target_to_date < 0:
        return _("Up to the end of {month:month}, the year is {size:counted_size} under target.", **said)
    return _("Up to the end of {month:month}, the year is {size:counted_size} over target.", **said)


def year_just_over(subject: Subject) -> Any:
    """The network's row of `yearly` for a whole year that ended just before the latest month, or None."""
    if subject.summary is None or subject.summary.monthly is None or len(subject.periods) > 1:
        return None
    years = of_network(subject.summary.yearly).dropna(subset=["yoy", "yoy_comparable"])
    age = (subject.periods[0].days[0] - years["end"]).dt.days
    return next(
        iter(records(years[age.between(1, 31) & (years["coverage"].abs() <= _NOTABLE * years["riders"])])),
        None,
    )


def _last_whole_year(subject: Subject) -> str:
    if (last := year_just_over(subject)) is None:
        return ""
    return _(
        "Ridership {period:during} was {riders:riders}, {change:up_or_down} on {before:days}.",
        period=(last.start, last.end),
        before=(last.start - grid.offset("Y"), last.start - grid.DAY),
        riders=last.riders,
        change=last.yoy,
    )


def _baseline(subject: Subject) -> pd.Timestamp | None:
    return pd.Timestamp(subject.summary.baseline) if subject.summary and subject.summary.baseline else None


def standing(subject: Subject) -> Figures | None:
    """The latest period against the same dates of the baseline year, unless that is the year before."""
    latest, baseline = subject.periods[0], _baseline(subject)
    return _if_news(against_baseline(subject.network, latest.days, baseline), latest) if baseline else None


def _if_news(figures: Figures | None, latest: CurrentPeriod) -> Figures | None:
    repeats = figures is None or figures.reference_start == latest.counted.reference_start
    return figures if figures and not repeats and words.known(figures.ratio) else None


def _tell_standing(subject: Subject, figures: Figures) -> Headline:
    if subject.summary and subject.summary.fall:
        figures = replace(figures, at=fall_around(subject.changes, pd.Timestamp(subject.summary.fall)))
    said: dict[str, Any] = fields(figures) | {"size": abs(figures.ratio - 1)}
    claim = _("Ridership {period:during} was {size:percent} above {before:days}.", **said)
    if figures.ratio < 1:
        claim = _("Ridership {period:during} was {size:percent} below {before:days}.", **said)
    detail = [
        _("That is {riders:riders} riders a day against {reference:riders}.", **said),
        basis(subject, figures),
    ]
    if figures.at is None:
        detail.append(_("The earlier period is in the baseline year."))
    else:
        detail.append(_("The earlier period is before the fall of {fall:month}.", fall=figures.at))
    if 14 < (said["period"][0] - said["before"][0]).days % grid.YEAR_DAYS < 351:
        detail.append(_("These are different times of the year, so the season may account for some of it."))
    detail.append(tell_doubts(subject, *sides(figures)))
    anchor = "summary" if subject.summary else "findings"
    return Headline(_("Standing"), anchor, claim, paragraph(*detail), figures, leads=False)
