"""The verdict on a change, how far it can be trusted, and where riders went."""

from typing import Any

from ridership.analysis.headlines import Figures
from ridership.analysis.impact.findings import FELL, NO_VERDICT, ROSE, UNCLEAR, Impact
from ridership.data import words
from ridership.report.blocks import Headline, records
from ridership.report.sections.impact import treated_name
from ridership.report.subject import Subject
from ridership.runtime.messages import plural

_MOST_NAMED = 3


def headlines(subject: Subject, found: Impact) -> list[Headline]:
    """The verdict first. Nothing is said of the size of a change whose verdict is refused."""
    *stations, whole = records(found.effects)
    series = stations[0].series if len(stations) == 1 else "all"
    start, end, days = whole.start, whole.end, (whole.end - whole.start).days + 1
    value, reference = (whole.expected + whole.riders) / days, whole.expected / days
    figures = Figures("event", series, start, start, end, value, start, end, reference, "model")
    lines = [Headline("Verdict", "impact", *_verdict(subject, found, whole), figures)]
    others = Figures("event", series, start, start, end, basis="model")
    if whole.verdict != NO_VERDICT:
        if len(stations) > 1:
            lines.append(Headline("Stations", "impact", _by_station(stations), "", others))
        if moved := _displaced(subject, found, whole):
            lines.append(Headline("Where riders went", "displaced", *moved, others))
    return [*lines, Headline("Basis", "controls", *_basis(found), others)]


def _verdict(subject: Subject, found: Impact, whole: Any) -> tuple[str, str]:
    where, dates = treated_name(subject, found), words.days(whole.start, whole.end)
    if whole.verdict == NO_VERDICT:
        remedy = "Check the date, list earlier disruptions in --events, or name other --controls."
        return f"No verdict can be given for {where}.", f"{found.doubt} {remedy}"
    interval = words.between(whole.lower, whole.upper, words.change)
    interval = words.bracket(interval and f"{subject.level} interval {interval}")
    detail = (
        f"There were {words.riders(whole.expected + whole.riders)} riders where "
        f"{words.riders(whole.expected)} were expected without the change ({dates}"
        f"{', and still going on' * found.ongoing}). These counts could have shown a change of about "
        f"{words.percent(whole.detectable)} or more."
    )
    if whole.verdict == UNCLEAR:
        estimate = f"The estimate is {words.change(whole.multiplier)}{interval}."
        return f"Any change at {where} is too small to tell.", f"{estimate} {detail}"
    size = words.percent(abs(whole.multiplier - 1))
    return f"Riders at {where} {whole.verdict} by {size} against what was expected{interval}.", detail


def _by_station(stations: list[Any]) -> str:
    phrases = {
        ROSE: "rose at",
        FELL: "fell at",
        UNCLEAR: "showed no clear change at",
        NO_VERDICT: "cannot be judged at",
    }
    sizes = {phrase: sum(row.verdict == verdict for row in stations) for verdict, phrase in phrases.items()}
    parts = [f"{phrase} {size:,}" for phrase, size in sizes.items() if size]
    if len(parts) == 1:
        return f"Riders {phrases[stations[0].verdict]} each of the {len(stations):,} stations."
    return f"Of the {len(stations):,} stations, riders {words.joined(parts)}."


def _displaced(subject: Subject, found: Impact, whole: Any) -> tuple[str, str] | None:
    if found.displaced is None or whole.verdict == UNCLEAR:
        return None
    fell = whole.verdict == FELL
    opposite = found.displaced[found.displaced["verdict"] == (ROSE if fell else FELL)]
    if opposite.empty:
        return None
    linked = opposite["in_net"].any()
    if linked:
        opposite = opposite[opposite["in_net"]]
    named = [
        f"{subject.name(row.station)} ({words.signed(row.riders)}{', newly opened' * (row.expected == 0)})"
        for row in records(opposite.head(_MOST_NAMED))
    ]
    if not linked:
        claim = f"At the same time, riders {ROSE if fell else FELL} at {words.joined(named)}."
        return claim, "The counts alone do not show whether these are the same riders."
    net = f"{words.signed(found.net['riders'])} riders"
    net += words.bracket(words.between(found.net["lower"], found.net["upper"], words.signed))
    claim = f"Riders may have {'gone to' if fell else 'come from'} {words.joined(named)}."
    return claim, f"With all the stations that the change may reach, the net is {net}."


def _basis(found: Impact) -> tuple[str, str]:
    if found.controls is None:
        detail = (
            "That is weaker: whatever else moved riders from the same date counts as the change's effect."
        )
        return "With no control station, riders are compared with their own past.", detail
    used = plural(int((found.controls["weight"] > 0).sum()), "control station")
    detail = f"The interval comes from {plural(len(found.placebos), 'placebo')}, where nothing was changed."
    return f"The expected riders follow {used}.", detail if len(found.placebos) else ""
