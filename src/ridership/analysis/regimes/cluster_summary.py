"""A row and a few plain sentences for each cluster, and the same numbers for the whole network."""

from typing import Any

import numpy as np
import pandas as pd

from ridership.analysis.regimes.recovery import COLUMNS, recovery
from ridership.data.grid import WEEKDAYS
from ridership.network.places import project
from ridership.network.prepared import PreparedNetwork
from ridership.runtime.arrays import Bools, Floats, Ints
from ridership.runtime.messages import plural

_DATES = {"at": "change", "lower": "change_lower", "upper": "change_upper"}
_SAME_CHANGE = pd.Timedelta(days=31)  # One monthly period.
_ERRATIC = 1.5  # Times the typical station's residual standard deviation: plain to see in a plot.


def measure_clusters(
    stations: pd.DataFrame, changes: pd.DataFrame, members: list[Ints], network: PreparedNetwork, dips: Bools
) -> pd.DataFrame:
    """The columns of `Regimes.clusters` up to `recovery_upper`."""
    table = stations.groupby("cluster")["baseline"].agg(stations="size", riders="sum")
    table = table.join(changes[changes["main"]].set_index("cluster")[list(_DATES)].rename(columns=_DATES))
    measured = {
        cluster: recovery(
            network, members[int(str(cluster)) - 1], int(network.panel.times.searchsorted(change)), dips
        )
        for cluster, change in table["change"].dropna().items()
    }
    numbers = pd.DataFrame.from_dict(measured, orient="index").reindex(table.index, columns=COLUMNS)
    return pd.DataFrame(table.join(numbers.astype(float)).reset_index())


def measure_network(
    clusters: pd.DataFrame, stations: Ints, network: PreparedNetwork, dips: Bools
) -> dict[str, Any] | None:
    """`Regimes.network`. Its date is the median station's, among those of the most widely shared change."""
    changed = clusters.dropna(subset="change").sort_values("change")
    if changed.empty:
        return None
    near = [changed[(changed["change"] - date).abs() <= _SAME_CHANGE] for date in changed["change"]]
    together = max(near, key=lambda rows: int(rows["stations"].sum()))
    change = together["change"].repeat(together["stations"]).iloc[(together["stations"].sum() - 1) // 2]
    dates = change, together["change_lower"].min(), together["change_upper"].max()
    numbers = recovery(network, stations, int(network.panel.times.searchsorted(change)), dips)
    return {
        **{name: f"{date:%Y-%m-%d}" for name, date in zip(_DATES.values(), dates, strict=True)},
        **{name: None if np.isnan(value) else value for name, value in numbers.items()},
        "stations": int(changed["stations"][(changed["change"] - change).abs() <= _SAME_CHANGE].sum()),
    }


def weekend_ratios(
    weekdays: pd.DataFrame | None, changes: pd.DataFrame, rest: tuple[int, ...]
) -> pd.DataFrame:
    """`weekend_before` and `weekend_now` by cluster."""
    if weekdays is None:
        return pd.DataFrame(columns=["weekend_before", "weekend_now"], dtype=float)
    resting = weekdays["weekday"].isin([WEEKDAYS[day] for day in rest])
    means = [
        rows.groupby(["cluster", "segment"])["multiplier"].mean()
        for rows in (weekdays[resting], weekdays[~resting])
    ]
    ratios, main = means[0] / means[1], changes[changes["main"]].set_index("cluster")["segment"]
    last = weekdays.groupby("cluster")["segment"].max()
    before = [ratios.get((cluster, main.get(cluster, 2) - 1), np.nan) for cluster in last.index]
    now = [ratios.get(pair, np.nan) for pair in last.items()]
    return pd.DataFrame({"weekend_before": before, "weekend_now": now}, index=last.index)


def mean_distances(places: pd.DataFrame, labels: Ints) -> Floats:
    """Each cluster's mean distance in km to the median station, from the `lat` and `lon` of `places`."""
    distance = project(places).reindex(places.index).pow(2).sum(axis=1, min_count=1) ** 0.5
    return distance.groupby(labels).mean().to_numpy(np.float64)


def describe(clusters: pd.DataFrame, regimes: pd.DataFrame) -> pd.DataFrame:
    """The table with each cluster's `label` and `description`."""
    length = (regimes["end"] - regimes["start"]).dt.days + 1
    noise = (
        (regimes["variance"] * length).groupby(regimes["cluster"]).sum()
        / length.groupby(regimes["cluster"]).sum()
    ) ** 0.5
    typical = np.median(np.repeat(noise.to_numpy(), clusters["stations"].to_numpy()))
    growth = regimes.groupby("cluster")["growth"].last()
    labels, descriptions = [], []
    for row in clusters.to_dict("records"):
        erratic = noise[row["cluster"]] / max(typical, 1e-6)
        row |= {
            "growth": growth[row["cluster"]],
            "erratic": erratic,
            "share": row["riders"] / clusters["riders"].sum(),
        }
        noisy = f"Counts stray from the pattern {erratic:.1f} times as far as at the typical station." * bool(
            erratic > _ERRATIC
        )
        labels.append(_label(row))
        descriptions.append(
            " ".join(
                filter(None, (_size_sentence(row), _weekend_sentence(row), _change_sentence(row), noisy))
            )
        )
    return clusters.assign(label=labels, description=descriptions)


def _label(row: dict[Any, Any]) -> str:
    traits = []
    if not np.isnan(weekend := row["weekend_before"]):
        kinds = ("very quiet weekends", "quiet weekends", "lighter weekends", "even week", "busy weekends")
        traits.append(kinds[int(np.searchsorted([0.35, 0.55, 0.85, 1.1], weekend))])
    if not np.isnan(row["after"]):
        traits.append(_moved(row["after"]))
    elif not np.isnan(row["growth"]):
        traits.append(f"{row['growth'] - 1:+.0%} a year")
    if row["erratic"] > _ERRATIC:
        traits.append("erratic")
    return ", ".join(traits).capitalize() or plural(row["stations"], "station")


def _size_sentence(row: dict[Any, Any]) -> str:
    place = (
        "" if np.isnan(row["distance_km"]) else f", on average {row['distance_km']:.1f} km from the centre"
    )
    return f"{plural(row['stations'], 'station')} with {row['share']:.0%} of the baseline's riders{place}."


def _weekend_sentence(row: dict[Any, Any]) -> str:
    before, now = row["weekend_before"], row["weekend_now"]
    if np.isnan(before):
        return ""
    if pd.isna(row["change"]) or np.isnan(now):
        return f"A weekend day has {before:.0%} of a weekday's riders."
    return f"A weekend day had {before:.0%} of a weekday's riders before the change, and has {now:.0%} now."


def _change_sentence(row: dict[Any, Any]) -> str:
    if pd.isna(row["change"]):
        return "" if np.isnan(row["growth"]) else f"The trend is {row['growth'] - 1:+.0%} a year."
    date = f"{row['change'].day} {row['change']:%B %Y}"
    if np.isnan(row["after"]) or np.isnan(row["now"]):
        return f"The pattern changed around {date}."
    pace = "" if np.isnan(row["recovery"]) else f", after {row['recovery'] - 1:+.0%} a year"
    return f"Riders {_moved(row['after'])} around {date}, and stand at {row['now']:.0%} of before{pace}."


def _moved(ratio: float) -> str:
    if abs(ratio - 1) < 0.02:
        return "held level"
    return f"{'rose' if ratio > 1 else 'fell'} {abs(ratio - 1):.0%}"
