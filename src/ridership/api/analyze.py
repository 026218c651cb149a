"""`analyze`: all five questions, one result."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from functools import partial
from typing import Literal

from ridership.analysis.breaks import BreakOptions, Breaks, start_finding_breaks, with_stations_apart
from ridership.analysis.decomposition import Decomposition, DecompositionOptions, start_decomposing
from ridership.analysis.forecasting.findings import Forecast
from ridership.analysis.forecasting.options import ForecastOptions
from ridership.analysis.regimes import RegimeOptions, Regimes, find_regimes
from ridership.analysis.summary import Summary, summarize
from ridership.api.keywords import (
    Absent,
    Conditions,
    Date,
    DateOrder,
    DecimalMark,
    Duplicates,
    Names,
    options_from,
    with_shared_keywords,
)
from ridership.api.result import Result
from ridership.api.running import Question, answer
from ridership.data.panel import Panel
from ridership.data.reading import Source
from ridership.network.prepared import PreparedNetwork


@with_shared_keywords
def analyze(
    data: Panel | Source,
    *,
    clusters: int | Literal["auto"] = RegimeOptions.clusters,
    segments: int | Literal["auto"] = RegimeOptions.segments,
    noise: str = RegimeOptions.noise,
    transition: float | None = RegimeOptions.transition,
    by_hour: bool = RegimeOptions.by_hour,
    covariance: str = RegimeOptions.covariance,
    max_missing: float = RegimeOptions.max_missing,
    min_riders: float = RegimeOptions.min_riders,
    min_share: float = RegimeOptions.min_share,
    baseline_from: str | date | None = RegimeOptions.baseline_from,
    baseline_to: str | date | None = RegimeOptions.baseline_to,
    horizon: int | str | None = ForecastOptions.horizon,
    model: str = ForecastOptions.model,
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
    """Sum the months, group the stations, measure the events, date the breaks and forecast, in one report.

    A question that the counts cannot support is left out, with a warning that gives the reason. The
    keywords from `clusters` to `baseline_to` apply to the groups alone.

    Args:
        data: A `Panel`, or anything that `read` takes.
        clusters: How many clusters of stations, or `auto`.
        segments: How many segments of time each cluster has, or `auto`.
        noise: `student`, which resists strikes and outages, or `gaussian`.
        transition: The most days that a change may take. By default 180, or a fifth of a shorter span.
        by_hour: Whether to cluster each day as a vector of its hours.
        covariance: That of the hours: `diag`, `spherical`, `tied` or `full`.
        max_missing: Leave out a station with more than this share missing or zero while it is in service.
        min_riders: A station with fewer riders a day does not shape the clusters, and is placed in one after.
        min_share: Ignore a count under this share of the two-week average around it.
        baseline_from: The first day of the period that stands for normal. By default the first count's.
        baseline_to: Its last day. By default it lasts a year.
        horizon: How far to forecast, in steps or as `6M` or `1Y`; see `forecast`.
        model: The forecasting model; see `forecast`.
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
        A result with the tables of `summarize`, `find_regimes`, `decompose`, `find_breaks` and `forecast`.

    Example:
        >>> import ridership as rs
        >>> network = rs.simulate.network(n_stations=6, n_days=400)
        >>> result = rs.analyze(network.panel, country="US", events=network.events)
        >>> len(result.forecast_network)
        14
    """
    keywords = dict(locals())
    grouping: RegimeOptions = options_from(RegimeOptions, keywords)
    ahead = ForecastOptions(horizon=horizon, model=model)
    groups: list[Regimes] = []

    def regimes(network: PreparedNetwork) -> Regimes:
        groups.append(find_regimes(network, grouping))
        return groups[0]

    def breaks(network: PreparedNetwork) -> Callable[[], Breaks]:
        finish = start_finding_breaks(network, BreakOptions())
        return lambda: with_stations_apart(finish(), groups[0], network) if groups else finish()

    def forecast(network: PreparedNetwork) -> Forecast:
        # Its imports take a second, and by now the other cores are at work.
        from ridership.analysis.forecasting.forecast import forecast

        return forecast(network, ahead)

    # Those that fit station by station come first, and keep the other cores busy during the rest.
    questions: dict[str, Question] = {
        Breaks.part: breaks,
        Decomposition.part: partial(start_decomposing, options=DecompositionOptions()),
        Summary.part: partial(summarize, baseline_year=baseline_year),
        Regimes.part: regimes,
        Forecast.part: forecast,
    }
    record = asdict(grouping) | {
        "horizon": ahead.horizon,
        "model": ahead.model,
        "baseline_year": baseline_year,
    }
    return answer("analyze", keywords, questions, record)
