"""How the groups of stations differ."""

import pandas as pd

from ridership.analysis.headlines import Figures, crisis_falls
from ridership.analysis.regimes.findings import Regimes
from ridership.data import words
from ridership.report.blocks import Headline, records
from ridership.report.sections.groups import SAME_CHANGE
from ridership.report.subject import Subject
from ridership.runtime.messages import plural

_NOTABLE_SPREAD = 0.1  # Groups whose shares of their earlier riders are closer than this came back alike.
_ROW = Figures("groups", basis="model")


def headlines(subject: Subject, found: Regimes) -> list[Headline]:
    """What sets the groups apart. Beside other analyses, only an uneven recovery is news."""
    if not found.model["refitted"]:
        return [_placed(found)]
    groups = found.clusters[found.clusters["stations"] > min(2, found.clusters["stations"].max() - 1)]
    # Shares of the riders before different changes cannot be compared.
    shared = found.network["change"] if found.network else None
    alike = groups[(groups["change"] - pd.Timestamp(shared)).abs() <= SAME_CHANGE] if shared else groups[:0]
    ranked = records(alike.dropna(subset="now").sort_values("now"))
    uneven = (
        len(ranked) > 1 and ranked[-1].now - ranked[0].now >= _NOTABLE_SPREAD and len(subject.changes) > 0
    )
    if subject.run.command != "regimes" and not uneven:
        return []
    total, apart = len(found.stations), len(found.stations) - groups["stations"].sum()
    claim = f"The {total:,} stations form {len(groups)} groups that behave alike"
    if len(groups) == 1:
        claim = "The stations are in one group" if total > 1 else "There is one station, and so one group"
    claim += f", with {plural(apart, 'station')} apart." if apart else "."
    if not uneven:
        top = records(groups)[0]
        detail = f"The largest, {words.quoted(top.label)}, has {plural(top.stations, 'station')}." * (
            len(groups) > 1
        )
        return [Headline("Groups", "groups", claim, detail, _ROW)]
    low, high = (
        f"at the {plural(group.stations, 'station')} of group {group.cluster}"
        for group in (ranked[0], ranked[-1])
    )
    latest = "four weeks" if found.model["freq"] in ("D", "W") else words.step_name(found.model["freq"])
    detail = f"In the last {latest}, their riders ranged from {words.percent(ranked[0].now)} of those before "
    first = min([ranked[0].change, *crisis_falls(subject.changes)["at"]])
    detail += f"{words.date(first, 'M')} {low} to {words.percent(ranked[-1].now)} {high}."
    return [Headline("Groups", "groups", claim, detail, _ROW)]


def _placed(found: Regimes) -> Headline:
    sizes = found.stations["cluster"].value_counts().sort_index()
    claim = f"Placed {plural(len(found.stations), 'station')} in the groups of an earlier run."
    detail = ", ".join(f"{size:,} in group {cluster}" for cluster, size in sizes.items())
    detail += ". The groups' figures and changes are those of that run's stations."
    return Headline("Groups", "groups", claim, detail, _ROW)
