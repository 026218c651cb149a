"""What did each strike, closure or holiday do, and where did riders go?"""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Literal

from ridership.analysis import decomposition
from ridership.analysis.decomposition import Decomposition, DecompositionOptions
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
def decompose(
    data: Panel | Source,
    *,
    harmonics: int = DecompositionOptions.harmonics,
    noise: Literal["student", "gaussian"] = DecompositionOptions.noise,
    stochastic: Sequence[str] = DecompositionOptions.stochastic,
    max_level_variance: float | None = DecompositionOptions.max_level_variance,
    split_events: bool = DecompositionOptions.split_events,
    calibrate: bool = DecompositionOptions.calibrate,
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
    """Split every station into trend, seasons and events, measure each event, and rank the unexplained days.

    Args:
        data: A panel, a frame or files of counts. Steps under an hour are summed to hours.
        harmonics: The number of yearly harmonics.
        noise: `student`, which stray counts do not bend, or `gaussian`.
        stochastic: The components that may change over time, among `level`, `daily`, `weekly`, `yearly` and
            `events`.
        max_level_variance: A bound on the usual variance of the level's daily change.
        split_events: Measure each event on working and on non-working days apart.
        calibrate: Also compare harmonics, events and the additive model on the network's total.

    Returns:
        A result with the tables `components`, `effects`, `event_stations`, `event_totals`, `anomalies`,
        `unexplained_days`, `draft_events` and `decomposition_fits`, and where they apply `covariate_effects`
        and `calibration`.

    Example:
        >>> import ridership as rs
        >>> network = rs.simulate.network(n_stations=6, n_days=400)
        >>> result = rs.decompose(network.panel, country="US", events=network.events)
        >>> "Strike" in result.event_totals["event"].tolist()
        True
    """
    keywords = dict(locals())
    options = DecompositionOptions(
        harmonics=harmonics,
        noise=noise,
        stochastic=stochastic,
        max_level_variance=max_level_variance,
        split_events=bool(split_events),
        calibrate=bool(calibrate),
    )
    options.settings()  # Refuse bad options before reading anything.
    record = asdict(options) | {"harmonics": int(harmonics), "stochastic": sorted(stochastic)}
    question = partial(decomposition.decompose, options=options)
    return answer("decompose", keywords, {Decomposition.part: question}, record)
