"""What the page and the workbook both say about the monthly figures."""

import pandas as pd

from ridership.analysis.findings import Run
from ridership.analysis.summary.findings import Summary
from ridership.data import grid, words
from ridership.network.series import NETWORK


def of_network(table: pd.DataFrame) -> pd.DataFrame:
    """The network's rows of a table of series."""
    return table[table["level"] == NETWORK]


def whole(riders: float) -> str:
    """`6,211,483`: counted riders are given in full, to be checked against the agency's own."""
    return f"{round(riders):,}".replace("-", "−") if words.known(riders) else words.UNKNOWN


def change(share: float) -> str:
    """`+12.4%`: a counted change, to the decimal that agencies report."""
    if not words.known(share):
        return words.UNKNOWN
    return f"{share:+,.1%}".replace("-", "−") if abs(share) >= 0.0005 else "0.0%"


def period_name(start: pd.Timestamp, end: pd.Timestamp, short: bool = False) -> str:
    """`2019`, `January to March 2020`, `1 to 14 March 2020`: two inclusive days, as briefly as is exact."""
    if start.is_year_start and end.is_year_end:
        return words.span(start, end, "Y")
    return words.span(start, end, "M" if start.is_month_start and end.is_month_end else "D", short)


def year_name(start: pd.Timestamp) -> str:
    """`2019`, or `2018–19` for a fiscal year."""
    return str(start.year) if start.month == 1 else f"{start.year}–{(start.year + 1) % 100:02}"


def baseline_name(found: Summary) -> str:
    """The baseline year's name; empty if there is none."""
    return year_name(pd.Timestamp(found.baseline)) if found.baseline else ""


def notes(run: Run, found: Summary) -> list[str]:
    """The choices behind the figures, a paragraph each."""
    assert run.network is not None
    freq, month = run.network.daily.panel.freq, run.context.fiscal_year_start
    said = ["Riders are as counted: the estimate for short gaps is kept apart.", _day_types(run)]
    if freq == "D":
        said.append(
            "An average is over the counted days of its type. That of several stations is the sum of theirs."
        )
    else:
        said.append(
            f"Counts by {grid.step_noun(freq)} give no averages by day type. Like-for-like changes weigh "
            "Saturdays and Sundays by an estimate from the totals."
            + " A week that straddles two months is divided between them by its days."
            * (freq == "W")
        )
    if month > 1:
        said.append(f"Years start in {grid.MONTHS[month - 1]}.")
    if found.fall:
        said.append(
            f"The baseline is {baseline_name(found)}, the last whole undisturbed year before a lasting "
            f"fall, which had taken a fifth of the riders or more by {words.date(found.fall, 'M')}. "
            "Each month is compared with the same month of it."
        )
    elif found.baseline:
        said.append(f"Each month is compared with the same month of the baseline, {baseline_name(found)}.")
    return said


def _day_types(run: Run) -> str:
    assert run.network is not None
    context, panel = run.context, run.network.daily.panel
    dates = grid.dates_of(panel.times, panel.freq)
    days = run.network.calendar.days(dates)
    on_weekdays = pd.Series(
        (days.day_type == 2)[days.holiday & ~days.weekend], days.name[days.holiday & ~days.weekend]
    )
    mostly = on_weekdays.groupby(level=0, sort=False).mean() >= 0.5
    sundays, others = (words.joined(list(mostly.index[side])) for side in (mostly, ~mostly))
    source = (
        "Day types are the counts file's own." if len(context.day_types) else "Day types follow the calendar."
    )
    if not context.country:
        return source + " No country was given, so holidays count as ordinary days." * context.day_types.empty
    return (
        source
        + f" These holidays count as Sundays: {sundays}." * bool(sundays)
        + f" These count as ordinary days: {others}." * bool(others)
    )
