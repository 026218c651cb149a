"""Each cluster in words: a label for what sets it apart from the others, and a short description."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ridership.data.words import change, date, moved, percent
from ridership.runtime.messages import plural

# For each trait: the log ratio to the other clusters that a reader would notice in a plot, then the words for
# the lowest cluster, a low one, a high one and the highest.
_TRAITS = {
    "weekend_before": (0.12, "quietest weekends", "quieter weekends", "busier weekends", "busiest weekends"),
    "after": (0.15, "fell furthest", "fell further", "fell less", "fell least"),
    "now": (0.1, "lowest now", "lower now", "higher now", "highest now"),
    "growth": (0.02, "growing slowest", "growing slower", "growing faster", "growing fastest"),
    "season": (0.4, "least seasonal", "less seasonal", "more seasonal", "most seasonal"),
    "noise": (0.4, "steadiest", "steadier", "more erratic", "most erratic"),
}
_RISE = ("gained least", "gained less", "gained more", "gained most")  # For `after`, if most riders rose.
_DECLINE = ("declining fastest", "declining faster", "declining slower", "declining slowest")  # For `growth`.
_MOST_NOTICED = 2.0  # Times the noticeable ratio, for the noise: a cause says more than "erratic".
_COLLAPSE = 0.12  # Of the riders. Falls to less than this look alike, however far apart their logarithms.
_LEVEL = 0.02  # A smaller share of riders comes and goes with the weather.
_LABEL_TRAITS = 2  # More do not fit a legend.


def describe(
    clusters: pd.DataFrame, regimes: pd.DataFrame, coefficients: pd.DataFrame, freq: str
) -> pd.DataFrame:
    """The table with each cluster's `label`, `description` and `apart`."""
    sizes = clusters["stations"]
    table = clusters.join(_model_traits(regimes, coefficients), on="cluster")
    table["share"], table["apart"] = table["riders"] / table["riders"].sum(), is_apart(sizes)
    sentences = _size_sentence, _weekend_sentence, partial(_change_sentence, freq=freq)
    descriptions = [
        " ".join(filter(None, (say(row) for say in sentences))) for row in table.to_dict("records")
    ]
    return clusters.assign(label=labels(table), description=descriptions, apart=table["apart"])


def is_apart(sizes: "pd.Series[int]") -> "pd.Series[bool]":
    """One or two stations are no group, unless no cluster is larger."""
    return (sizes <= 2) & (sizes.max() > 2)


def labels(table: pd.DataFrame) -> list[str]:
    """The traits in which each cluster differs most from the stations of the others, and no two alike."""
    found: list[str] = []
    for k in table.index:
        others = table[~table["apart"] & (table.index != k)]
        if others.empty:
            found.append("All stations" if len(table) == 1 else "Most stations")
            continue
        ranked = sorted((_contrast(table, k, others, name) for name in _TRAITS), reverse=True)
        words = [word for size, word in ranked if size > 0]
        count = min(sum(size >= 1 for size, _ in ranked), _LABEL_TRAITS)
        options = [_sentence_case(", ".join(words[:n]) or "typical") for n in range(count, len(words) + 1)]
        found.append(next((one for one in options if one not in found), f"Much like group {k}"))
    return found


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]


def _contrast(table: pd.DataFrame, k: int, others: pd.DataFrame, name: str) -> tuple[float, str]:
    """How many noticeable ratios lie between a cluster and the others in one trait, and the word for it."""
    (noticeable, *words), own = _TRAITS[name], table[name][k]
    if name in ("after", "now"):  # Ratios around different changes cannot be compared.
        others = others[others["change"].isna() | (others["change"] == table["change"][k])]
    values, weights = others[name][others[name] > 0], others["stations"][others[name] > 0]
    if values.empty and name == "after" and _is_clear(table.loc[k], name):
        return np.inf, f"{'rose' if own > 1 else 'fell'} in {date(table['change'][k], 'M')}"
    if name == "weekend_before" and len(values) and table.loc[k, [name, "weekend_now"]].isna().all():
        return np.inf, "weekdays only"
    if values.empty or not own > 0:
        return 0.0, ""
    floor = _COLLAPSE if name == "after" else 0
    typical = np.average(np.log(values.clip(lower=floor)), weights=weights)
    if name == "after" and typical > 0 and own > 1:
        words = list(_RISE)
    if name == "growth" and own < 1:
        words = list(_DECLINE if typical < 0 else ["declining"] * 4)
    elif name == "growth" and typical < 0:
        words = ["growing"] * 4
    size, ranks = (np.log(max(own, floor)) - typical) / noticeable, len(values) > 1
    position = (2 + (ranks and own > values.max())) if size > 0 else (1 - (ranks and own < values.min()))
    return float(min(abs(size), _MOST_NOTICED if name == "noise" else np.inf)), words[position]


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


def _size_sentence(row: dict[Any, Any]) -> str:
    place = (
        "" if np.isnan(row["distance_km"]) else f", on average {row['distance_km']:.1f} km from the centre"
    )
    share = percent(row["share"])
    return f"{plural(row['stations'], 'station')} with {share} of the baseline's riders{place}."


def _weekend_sentence(row: dict[Any, Any]) -> str:
    before, now = row["weekend_before"], row["weekend_now"]
    if np.isnan(before):
        return ""
    if pd.isna(row["change"]) or np.isnan(now):
        return f"A weekend day has {percent(before)} of a weekday's riders."
    then = f"A weekend day had {percent(before)} of a weekday's riders before the change"
    return f"{then}, and has {percent(now)} now."


def _change_sentence(row: dict[Any, Any], freq: str) -> str:
    if pd.isna(row["change"]):
        growth = row["growth"]
        return "" if np.isnan(growth) else f"The trend over the span is {change(growth)} a year."
    when = f"{'around' if freq in ('D', 'W') else 'in'} {date(row['change'], freq)}"
    if np.isnan(row["after"]) or np.isnan(row["now"]):
        return f"The pattern changed {when}."
    move = moved(row["after"]) if _is_clear(row, "after") else "changed their pattern"
    pace = f", lately moving {change(row['recovery'])} a year" if _is_clear(row, "recovery") else ""
    return f"Riders {move} {when}, and stand at {percent(row['now'])} of before{pace}."


def _is_clear(row: Any, ratio: str) -> bool:
    """Whether a ratio is sizeable, and its interval, if it has one, leaves out 1."""
    return bool(abs(row[ratio] - 1) >= _LEVEL and not row[f"{ratio}_lower"] <= 1 <= row[f"{ratio}_upper"])
