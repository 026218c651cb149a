"""The tables that both methods fill: effects with their verdicts, the curve, and the placebos."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ridership.analysis.impact.findings import FELL, NO_VERDICT, ROSE, UNCLEAR
from ridership.analysis.impact.options import Treatment
from ridership.data import grid
from ridership.models.synthetic_control.placebos import PlaceboTest
from ridership.models.synthetic_control.window import LEAST_COUNTED
from ridership.network.prepared import PreparedNetwork
from ridership.network.status import CLOSED_SHARE, Status
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.errors import NotEnoughData
from ridership.runtime.message import Message
from ridership.runtime.messages import warn
from ridership.runtime.statistics import factor_of

EFFECT_COLUMNS = ["multiplier", "lower", "upper", "riders", "p_value", "riders_lower", "riders_upper"]
EFFECT_COLUMNS += ["expected", "detectable", "verdict"]
SHOWN = 12  # Weeks or longer periods before a change, for a curve to show how well the expectation tracks.


@dataclass(frozen=True, eq=False)
class Estimate:
    """The riders of a station or a group in each period of the window, and those expected.

    `sd` is that of the log of the expected total, and `doubt` any reason to refuse a verdict.
    """

    riders: Floats
    expected: Floats
    sd: float
    doubt: str = ""

    @classmethod
    def of(cls, riders: Floats, expected: Floats, gaps: Bools, sd: float, doubt: str = "") -> "Estimate":
        """The `gaps` take the multiplier of the counted periods; other unknown periods count for nothing."""
        known = ~np.isnan(riders + expected)
        multiplier = riders[known].sum() / expected[known].sum()
        expected = np.nan_to_num(expected) * (known | gaps)
        return cls(np.where(known, riders, multiplier * expected), expected, sd, doubt)

    def row(self, test: PlaceboTest) -> dict[str, float | str]:
        """`EFFECT_COLUMNS`. A closure is a fall, however loosely the controls track."""
        riders, expected = float(self.riders.sum()), float(self.expected.sum())
        multiplier, factor = riders / expected, factor_of(test.critical * self.sd)
        lower, upper = multiplier / factor, multiplier * factor
        verdict = ROSE if lower > 1 else FELL if upper < 1 else UNCLEAR
        verdict = NO_VERDICT if self.doubt and multiplier > CLOSED_SHARE else verdict
        p_value = test.p_value(np.log(max(multiplier, 1e-100)) / self.sd)
        ends = riders - expected * factor, riders - expected / factor
        values = multiplier, lower, upper, riders - expected, p_value, *ends, expected, factor - 1, verdict
        return dict(zip(EFFECT_COLUMNS, values, strict=True))


@dataclass(frozen=True, eq=False)
class Stage:
    """What either method finds for the stations that share their dates. The last fields are `Impact`'s.

    Attributes:
        each: The stations that could be measured.
        riders: Their sum in each of the T periods, or NaN; and likewise `expected`.
        blocks: The week, or longer period, of each; shape (T,).
        sds: Of the log of each block of the window, and of the running total at its end; shape (2, blocks).
        sampled: The stations of the test's first errors. The rest are from earlier dates.
    """

    change: Treatment
    each: Mapping[int, Estimate]
    total: Estimate
    test: PlaceboTest
    riders: Floats
    expected: Floats
    blocks: Ints
    sds: Floats
    sampled: list[str] = field(default_factory=list)
    controls: pd.DataFrame | None = None
    displaced: pd.DataFrame | None = None
    net: dict[str, float] = field(default_factory=dict)


def gaps_of(network: PreparedNetwork, change: Treatment, station: int) -> Bools:
    """The periods of the window in which a station was due to be counted and was not."""
    lacking = np.isnan(network.panel.counts[station]) & np.isin(
        network.status[station], (Status.MISSING, Status.CLOSED)
    )
    return np.asarray(lacking[change.during])


def check_measured(network: PreparedNetwork, change: Treatment, measured: list[int]) -> None:
    """Name the treated stations that lack counts, and stop if all do."""
    names = np.array(network.panel.names, dtype=object)
    if lacking := [names[row] for row in np.flatnonzero(change.treated) if row not in measured]:
        reason = Message("treated_lack_counts", names=lacking)
        if not measured:
            raise NotEnoughData(reason)
        warn(Message("left_out_of_total", reason=reason))
    if gappy := [names[row] for row in measured if (~gaps_of(network, change, row)).mean() < LEAST_COUNTED]:
        warn(Message("treated_have_gaps", names=gappy))


def total_of(estimates: Mapping[int, Estimate], sd: float, doubt: str = "") -> Estimate:
    """Some stations together, given the standard deviation of their total."""
    riders, expected = np.sum([(each.riders, each.expected) for each in estimates.values()], axis=0)
    return Estimate(riders, expected, sd, doubt)


def effects_table(
    network: PreparedNetwork, changes: list[Treatment], stages: list[Stage], whole: Stage
) -> pd.DataFrame:
    """`Impact.effects`."""
    found = {row: own.row(stage.test) for stage in stages for row, own in stage.each.items()}
    rows = [
        (network.panel.stations[row], network.panel.names[row], change, found.get(row))
        for change in changes
        for row in np.flatnonzero(change.treated).tolist()
    ]
    rows.append(("all", "all", whole.change, whole.total.row(whole.test)))
    cells = [
        {"series": series, "name": name, "start": change.start, "end": change.end}
        | (values or {"verdict": NO_VERDICT})
        for series, name, change, values in rows
    ]
    return pd.DataFrame(cells, columns=["series", "start", "end", *EFFECT_COLUMNS, "name"])


def curve_table(network: PreparedNetwork, stage: Stage) -> pd.DataFrame:
    """`Impact.curve`."""
    change, whole, blocks = stage.change, stage.total, stage.blocks
    riders, expected, widths = stage.riders, stage.expected, stage.test.critical * stage.sds
    table = pd.DataFrame({"time": network.panel.times, "counted": riders, "expected": expected})
    known = table[["counted", "expected"]].where(~np.isnan(riders + expected)[:, None].repeat(2, axis=1))
    sums = known.groupby(blocks).transform("sum")
    ratio = sums["counted"] / sums["expected"].where(sums["expected"] > 0)
    within = np.unique(blocks[change.during], return_inverse=True)[1]
    factors = np.full((2, len(table)), np.nan)
    factors[:, change.during] = factor_of(widths[:, within])
    counted, due = np.full((2, len(table)), np.nan)
    counted[change.during], due[change.during] = whole.riders.cumsum(), whole.expected.cumsum()
    table = table.assign(
        gap=ratio - 1,
        gap_lower=ratio / factors[0] - 1,
        gap_upper=ratio * factors[0] - 1,
        total=counted - due,
        total_lower=counted - due * factors[1],
        total_upper=counted - due / factors[1],
    )
    start = max(change.first - max(change.during.sum(), SHOWN * grid.week(network.panel.freq)), 0)
    shown = np.flatnonzero(~np.isnan(expected[start:])) + start
    return table.iloc[shown[0] : shown[-1] + 1].reset_index(drop=True)


def placebos_table(stage: Stage) -> pd.DataFrame:
    """`Impact.placebos`."""
    test, stations, sd = stage.test, stage.sampled, stage.total.sd
    earlier = len(test.errors) - len(stations)
    kinds = ["other station"] * len(stations) + ["earlier date"] * earlier
    labels = pd.DataFrame({"kind": kinds, "station": stations + [""] * earlier}, dtype="str")
    return labels.assign(multiplier=factor_of(test.errors * sd))
