"""Each cluster's label, for what sets it apart from the others, and a short description."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ridership.fit.saved import SLIGHT
from ridership.runtime.message import Message

# For each trait: the log ratio to the other clusters that a reader would notice in a plot, then the codes for
# the lowest cluster, a low one, a high one and the highest.
_TRAITS = {
    "weekend_before": (0.12, "quietest_weekends", "quieter_weekends", "busier_weekends", "busiest_weekends"),
    "after": (0.15, "fell_furthest", "fell_further", "fell_less", "fell_least"),
    "now": (0.1, "lowest_now", "lower_now", "higher_now", "highest_now"),
    "growth": (0.02, "growing_slowest", "growing_slower", "growing_faster", "growing_fastest"),
    "season": (0.4, "least_seasonal", "less_seasonal", "more_seasonal", "most_seasonal"),
    "noise": (0.4, "steadiest", "steadier", "more_erratic", "most_erratic"),
}
_RISE = ("gained_least", "gained_less", "gained_more", "gained_most")  # For `after`, if most riders rose.
_DECLINE = ("declining_fastest", "declining_faster", "declining_slower", "declining_slowest")  # For `growth`.
_MOST_NOTICED = 2.0  # Caps the contrast in noise, so that a trait that explains the noise ranks above it.
_COLLAPSE = 0.12  # Of the riders. Falls to less than this look alike, however far apart their logarithms.
_LABEL_TRAITS = 2  # More do not fit a legend.


def describe(
    clusters: pd.DataFrame, regimes: pd.DataFrame, coefficients: pd.DataFrame, freq: str
) -> pd.DataFrame:
    """The table with each cluster's `label`, `description` and `apart`."""
    sizes = clusters["stations"]
    table = clusters.join(_model_traits(regimes, coefficients), on="cluster")
    table["share"], table["apart"] = table["riders"] / table["riders"].sum(), is_apart(sizes)
    descriptions = [Message("paragraph", sentences=_description(r, freq)) for r in table.to_dict("records")]
    words = {"label": np.array(labels(table)), "description": np.array(descriptions)}
    return clusters.assign(**words, apart=table["apart"])


def is_apart(sizes: "pd.Series[int]") -> "pd.Series[bool]":
    """One or two stations are no group, unless no cluster is larger."""
    return (sizes <= 2) & (sizes.max() > 2)


def labels(table: pd.DataFrame) -> list[Message]:
    """The traits in which each cluster differs most from the stations of the others, and no two alike."""
    found: list[Message] = []
    for k in table.index:
        others = table[~table["apart"] & (table.index != k)]
        if others.empty:
            found.append(Message("all_stations" if len(table) == 1 else "most_stations"))
            continue
        ranked = sorted((_contrast(table, k, others, name) for name in _TRAITS), key=lambda pair: -pair[0])
        traits = [trait for size, trait in ranked if size > 0]
        count = min(sum(size >= 1 for size, _ in ranked), _LABEL_TRAITS)
        options = [
            Message("traits", traits=traits[:n] or [Message("typical")])
            for n in range(count, len(traits) + 1)
        ]
        found.append(next((one for one in options if one not in found), Message("much_like", group=k)))
    return found


def _contrast(table: pd.DataFrame, k: int, others: pd.DataFrame, name: str) -> tuple[float, Message]:
    """How many noticeable ratios lie between a cluster and the others in one trait, and its name."""
    (noticeable, *codes), own = _TRAITS[name], table[name][k]
    if name in ("after", "now"):  # Ratios around different changes cannot be compared.
        others = others[others["change"].isna() | (others["change"] == table["change"][k])]
    values, weights = others[name][others[name] > 0], others["stations"][others[name] > 0]
    if values.empty and name == "after" and _is_clear(table.loc[k], name):
        return np.inf, Message("rose_in" if own > 1 else "fell_in", month=table["change"][k])
    if name == "weekend_before" and len(values) and table.loc[k, [name, "weekend_now"]].isna().all():
        return np.inf, Message("weekdays_only")
    if values.empty or not own > 0:
        return 0.0, Message("typical")
    floor = _COLLAPSE if name == "after" else 0
    typical = np.average(np.log(values.clip(lower=floor)), weights=weights)
    if name == "after" and typical > 0 and own > 1:
        codes = list(_RISE)
    if name == "growth" and own < 1:
        codes = list(_DECLINE if typical < 0 else ["declining"] * 4)
    elif name == "growth" and typical < 0:
        codes = ["growing"] * 4
    size, ranks = (np.log(max(own, floor)) - typical) / noticeable, len(values) > 1
    position = (2 + (ranks and own > values.max())) if size > 0 else (1 - (ranks and own < values.min()))
    return float(min(abs(size), _MOST_NOTICED if name == "noise" else np.inf)), Message(codes[position])


def _model_traits(regimes: pd.DataFrame, coefficients: pd.DataFrame) -> pd.DataFrame:
    """By cluster: the `noise` and `season` of its longest segment, and the `growth` of a lone one."""
    days = (regimes["end"] - regimes["start"]).dt.days
    longest = regimes.loc[days.groupby(regimes["cluster"]).idxmax()]
    seasons = coefficients[coefficients["kind"] == "season"].merge(longest[["cluster", "segment"]])
    longest = longest.set_index("cluster")
    traits = {
        "noise": longest["variance"] ** 0.5,
        "season": seasons.groupby("cluster")["estimate"].std(),
        "growth": longest["growth"].where(regimes.groupby("cluster").size() == 1),
    }
    return pd.DataFrame(traits)


def _description(row: dict[Any, Any], freq: str) -> Iterator[Message]:
    yield Message("cluster_size", count=row["stations"], share=row["share"])
    if not np.isnan(row["distance_km"]):
        yield Message("cluster_distance", km=round(row["distance_km"], 1))
    before, now, changed = row["weekend_before"], row["weekend_now"], pd.notna(row["change"])
    if changed and not np.isnan(before + now):
        yield Message("cluster_weekend_changed", before=before, now=now)
    elif not np.isnan(before):
        yield Message("cluster_weekend", share=before)
    if not changed:
        if not np.isnan(row["growth"]):
            yield Message("cluster_trend", growth=row["growth"])
        return
    measured, at = not np.isnan(row["after"] + row["now"]), (row["change"], freq)
    if measured and _is_clear(row, "after"):
        size = abs(row["after"] - 1)
        yield Message("cluster_fell" if row["after"] < 1 else "cluster_rose", size=size, at=at)
    else:
        yield Message("cluster_changed", at=at)
    if measured:
        yield Message("cluster_now", share=row["now"])
    if measured and _is_clear(row, "recovery"):
        yield Message("cluster_pace", growth=row["recovery"])


def _is_clear(row: Any, ratio: str) -> bool:
    """Whether a ratio is sizeable, and its interval, if it has one, leaves out 1."""
    return bool(abs(row[ratio] - 1) >= SLIGHT and not row[f"{ratio}_lower"] <= 1 <= row[f"{ratio}_upper"])
