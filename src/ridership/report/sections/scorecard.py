"""Each route's riders, service and productivity."""

from ridership.analysis.headlines import Figures
from ridership.analysis.summary.findings import Summary
from ridership.network.series import NETWORK, STATION
from ridership.report import words
from ridership.report.blocks import Cell, Column, Headline, Table, records
from ridership.report.catalogue import _, paragraph
from ridership.report.subject import Subject

_FIRST_ROWS = 15


def headlines(found: Summary) -> list[Headline]:
    """The network's productivity."""
    if found.scorecard is None or not words.known((row := records(found.scorecard)[0]).productivity):
        return []
    claim = _(
        "Riders for each unit of service were {figure:number} {period:during}.",
        figure=row.productivity,
        period=(row.start, row.end),
    )
    detail = ""
    if words.known(row.yoy_productivity):
        detail = _(
            "That is {change:counted} on a year before, with service at {service:counted}.",
            change=row.yoy_productivity,
            service=row.yoy_service,
        )
    return [
        Headline(
            _("Productivity"), "summary", claim, detail, Figures("productivity", start=row.start, end=row.end)
        )
    ]


def tables(subject: Subject, found: Summary) -> list[Table]:
    """One for each level, the most productive first, under the network's row."""
    if (card := found.scorecard) is None or card.empty:
        return []
    title = _("Scorecard, {period:days}", period=(card["start"].iloc[0], card["end"].iloc[0]))
    caption = paragraph(
        _("Productivity is riders for each unit of service, over the periods that have both."),
        _("Under each figure is its change on a year before."),
    )
    made = []
    for level in (*subject.run.context.by, STATION) if len(card) > 1 else ():
        rows = records(card[card["level"].isin([NETWORK, level])].sort_values(["rank"], kind="stable"))
        rows.sort(key=lambda row: row.level != NETWORK)
        columns: list[Column] = [
            (subject.level_name(level), map(subject.series_cell, rows)),
            (_("Rank"), ["" if row.level == NETWORK else words.whole(row.rank) for row in rows]),
            (_("Riders"), [_changed(words.whole(row.riders), row.yoy) for row in rows]),
            (_("Service"), [_changed(words.whole(row.service), row.yoy_service) for row in rows]),
            (
                _("Productivity"),
                [_changed(words.number(row.productivity), row.yoy_productivity) for row in rows],
            ),
        ]
        made.append(Table.of(title, columns, caption, shown=_FIRST_ROWS))
    return made


def _changed(figure: str, change: float) -> Cell:
    return Cell(figure, words.counted_change(change) if words.known(change) else "")
