"""`summarize`: the figures of a monthly report."""

from functools import partial

from ridership.analysis import summary
from ridership.api.keywords import (
    Absent,
    Conditions,
    Date,
    DateOrder,
    DecimalMark,
    Duplicates,
    Names,
    with_shared_keywords,
)
from ridership.api.result import Result
from ridership.api.running import answer
from ridership.data.panel import Panel
from ridership.data.reading import Source


@with_shared_keywords
def summarize(
    data: Panel | Source,
    *,
    by: Names = None,
    fiscal_year_start: int = 1,
    baseline_year: int | None = None,
    day_type: str | None = None,
    sunday_holidays: Names = None,
    targets: Source | None = None,
    country: str | None = None,
    subdivision: str | None = None,
    events: Source | None = None,
    covariates: Source | None = None,
    stations: Source | None = None,
    level: float = 0.95,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    station: Names = None,
    time: Names = None,
    count: Names = None,
    start: Date = None,
    end: Date = None,
    freq: str | None = None,
    select: Names = None,
    where: Conditions = None,
    duplicates: Duplicates = None,
    absent: Absent = None,
    cumulative: bool | None = None,
    date_order: DateOrder = None,
    timezone: str | None = None,
    day_start: str | None = None,
    decimal: DecimalMark = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Sum riders by month and year, with averages by day type and the change on a year before.

    Args:
        data: A `Panel`, or anything that `read` takes.
        by: Columns of the stations file or of the counts, such as `line`, to sum by as well.
            From 1,000 stations, by default its columns of routes and of areas.
        fiscal_year_start: The month in which years start, from 1 to 12.
        baseline_year: The year to compare with; a fiscal year is named for the year in which it ends. By
            default the last whole undisturbed year before a lasting fall, if there was one.
        day_type: The counts' column of day types, or `none` to use the calendar. By default one is used if
            it is named so.
        sunday_holidays: The names of the holidays that have Sunday service, or `none`. By default all do.
        targets: A file or frame of riders planned: `month`, `target` and optionally `series`.

    Returns:
        A result with the tables `monthly`, `yearly`, `latest`, `records` and `attention`, and those of
        `week_shape`, `day_profiles`, `peak_hours` and `against_targets` that the inputs support. Saving it
        also writes `ridership.xlsx`.

    Example:
        >>> import ridership as rs
        >>> network = rs.simulate.network(n_stations=6, n_days=400)
        >>> result = rs.summarize(network.panel, country="US")
        >>> len(result.yearly.query("level == 'network'"))
        2
    """
    keywords = dict(locals())
    question = partial(summary.summarize, baseline_year=baseline_year)
    return answer("summarize", keywords, {summary.Summary.part: question}, {"baseline_year": baseline_year})
