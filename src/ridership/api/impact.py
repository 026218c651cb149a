"""Did our change work?"""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from functools import partial

from ridership.analysis.impact import Impact, ImpactOptions, measure_impact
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
def impact(
    data: Panel | Source,
    *,
    at: str | Sequence[str],
    since: str | date,
    until: Date = None,
    controls: Names = None,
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
    """Measure a change at some stations against control stations, with intervals from placebos.

    Args:
        data: A panel, a frame or files of counts. Steps under a day are summed to days.
        at: The stations that changed: ids, names, `COL=VALUE` for a column of the stations file, or `all`.
        since: The first day of the change.
        until: Its last day. Without one, the change lasts.
        controls: The stations to compare with, written as in `at`; by default they are chosen.

    Returns:
        A result with the tables `impact`, `impact_curve` and `impact_placebos`, and where there are controls
        `impact_controls` and `impact_displaced`.

    Example:
        >>> import ridership as rs
        >>> panel = rs.simulate.network(n_stations=12, n_days=400).panel
        >>> panel.counts[0, -60:] *= 1.5
        >>> result = rs.impact(panel, at=panel.stations[0], since=panel.times[-60])
        >>> result.impact["verdict"].tolist()
        ['rose', 'rose']
    """
    keywords = dict(locals())
    options = ImpactOptions.checked(at, since, until, controls)
    return answer(
        "impact", keywords, {Impact.part: partial(measure_impact, options=options)}, asdict(options)
    )
