"""The findings that open the report and the terminal's summary.

A sentence names a direction only where the interval does, and keeps any doubt that the analysis raised.
"""

from ridership.data import grid
from ridership.report import words
from ridership.report.blocks import Headline
from ridership.report.opening import breaks, events, forecast, groups
from ridership.report.sections import summary
from ridership.report.subject import Subject


def opening(subject: Subject) -> list[Headline]:
    """The findings in the order of a story: what changed, what stood out, what comes next."""
    found: list[Headline] = []
    if subject.summary:
        found.append(summary.headline(subject.summary))
    if subject.breaks and not groups.tells_largest_break(subject):
        found.append(breaks.main(subject, subject.breaks))
    if subject.regimes:
        found += groups.headlines(subject, subject.regimes)
    if subject.decomposition:
        found += events.headlines(subject, subject.decomposition)
    if subject.breaks:
        found += breaks.stations(subject, subject.breaks)
    if subject.network.cut_short:
        found.append(_incomplete(subject))
    if subject.decomposition:
        found.append(events.unexplained_day(subject, subject.decomposition))
    if subject.forecast:
        found.append(forecast.outlook(subject, subject.forecast))
    if subject.backtest:
        found += forecast.accuracy(subject, subject.backtest)
    return found


def _incomplete(subject: Subject) -> Headline:
    freq, last = subject.network.daily.panel.freq, subject.network.daily.panel.times[-1]
    period = words.step_name(freq)
    detail = (
        f"It has {words.riders(subject.network.daily.completed[:, -1].sum())} riders, well under the usual. "
        f"To leave it out altogether, run again with --to {last - grid.DAY:%Y-%m-%d}."
    )
    return Headline("Check the data", "quality", f"The last {period} may be incomplete.", detail)
