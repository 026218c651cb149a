"""The ids and names met in the files, and the stations that they come down to."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import polars as pl

from ridership.data.reading import vocabulary as words
from ridership.data.reading.log import Log, mixture_error
from ridership.data.reading.values.text import folded, is_missing, loose_id, plain_id, trimmed
from ridership.runtime.arrays import Floats, Ints
from ridership.runtime.errors import InputError

MAX_LABELS = 500_000
_PLACEHOLDER = re.compile(r"0|-1|9{5,}")


@dataclass(frozen=True)
class Label:
    """An id, its name if the table has a column of names, and whether they are to be taken as they stand."""

    key: str
    name: str | None
    verbatim: bool


class Labels:
    """Numbers each distinct label, and keeps what else must be known across files."""

    def __init__(self) -> None:
        self.codes: dict[Label, int] = {}
        self._watched: dict[str, dict[str, str]] = defaultdict(dict)

    def code(self, key: str, name: str | None, verbatim: bool) -> int:
        """The number of a label."""
        if len(self.codes) > MAX_LABELS:
            raise InputError(f"There are more than the limit of {MAX_LABELS:,} stations. Check --station.")
        label = Label(plain_id(key), None if name is None else trimmed(name), verbatim)
        return self.codes.setdefault(label, len(self.codes))

    def watch(self, column: str, values: Sequence[str], needs_step: bool) -> None:
        """Refuse a column that turns out to hold both entries and exits, or several measures."""
        seen = self._watched[column]
        seen |= {folded(value): value for value in values if folded(value) != folded(column)}
        entries = [value for value in seen.values() if value in words.ENTRIES or words.IN.make_up(value)]
        exits = [value for value in seen.values() if value in words.EXITS or words.OUT.make_up(value)]
        if len(seen) > 1 and ((entries and exits) or column in words.MEASURE):
            example = (entries or [*seen.values()])[0]
            raise mixture_error(column, seen.values(), example, " Single taps also need --freq." * needs_step)


@dataclass(frozen=True)
class Stations:
    """The stations in the order of their ids, and for each label its station's position, or -1."""

    ids: list[str]
    names: list[str]
    of_label: Ints
    aliases: list[tuple[str, int]]


def identify(labels: Sequence[Label], parts: Sequence[pl.DataFrame], log: Log) -> Stations:
    """One station for each id, whatever its names and however its id was respelled."""
    use = pl.concat(
        [p.group_by("label").agg(pl.col("count").fill_nan(0).sum(), pl.col("time").max()) for p in parts]
    )
    riders, last = np.zeros(len(labels)), np.full(len(labels), np.iinfo(np.int64).min)
    np.add.at(riders, use["label"].to_numpy(), use["count"].to_numpy())
    np.maximum.at(last, use["label"].to_numpy(), use["time"].to_numpy())
    used = sorted(use["label"].unique(), key=lambda i: (last[i], riders[i], -i))
    keys = _real_keys({i: labels[i] for i in used})
    keys = _without_totals(keys, labels, riders, log)
    for i in used:
        if keys.get(i) == "":
            log.tally(
                "Left out",
                round(riders[i]),
                "rider",
                "with no station",
                filter(None, [labels[i].key]),
                serious=True,
            )
    keys = _respelled({i: key for i, key in keys.items() if key}, parts, log)
    names: dict[str, list[str]] = {key: [] for key in sorted(set(keys.values()))}
    for i, key in keys.items():
        names[key] += filter(None, [labels[i].name])
    renamed = [" / ".join(dict.fromkeys(each)) for each in names.values() if len(set(each)) > 1]
    log.tally("Kept", len(renamed), "station", "with several names under the latest", renamed)
    position = {key: i for i, key in enumerate(names)}
    of_label = np.array([position.get(keys.get(i, ""), -1) for i in range(len(labels))], np.int64)
    aliases = [(labels[i].name or labels[i].key, position[key]) for i, key in keys.items()]
    return Stations(
        list(names), [each[-1] if each else key for key, each in names.items()], of_label, aliases
    )


def _real_keys(labels: dict[int, Label]) -> dict[int, str]:
    """Each label's id. Where it is blank or a placeholder, or its file has only names, the name finds it."""
    # Among codes such as RM and EN, NA and ND are stations.
    coded = sum(label.key.isalpha() and len(label.key) <= 3 for label in labels.values()) > len(labels) / 2

    def blank(text: str | None) -> bool:
        return not text or (is_missing(text) and not (coded and text.isalpha() and len(text) == 2))

    ids_of, names_of = defaultdict(set), defaultdict(set)
    for label in labels.values():
        if label.name and not blank(label.key):
            names_of[label.key].add(folded(label.name))
            if not _PLACEHOLDER.fullmatch(label.key):
                ids_of[folded(label.name)].add(label.key)
    keys = {}
    for i, label in labels.items():
        name = label.key if label.name is None else label.name
        known = ids_of.get(folded(name), set())
        if label.name is None:
            stands = label.key in names_of or len(known) != 1
        elif label.key == "0":
            stands = len(names_of["0"]) == 1 and not known
        else:
            stands = not blank(label.key) and not _PLACEHOLDER.fullmatch(label.key)
        if label.verbatim and label.key and (stands or label.name is not None):
            keys[i] = label.key
        elif stands:
            keys[i] = "" if blank(label.key) else label.key
        elif len(known) == 1:
            keys[i] = min(known)
        else:
            keys[i] = next((text for text in (name, label.key) if not blank(text)), "")
    return keys


def _without_totals(
    keys: dict[int, str], labels: Sequence[Label], riders: Floats, log: Log
) -> dict[int, str]:
    named = {i: labels[i].name or key for i, key in keys.items() if key and not labels[i].verbatim}
    sure = {i for i, name in named.items() if words.is_sure_total(name, within=not keys[i].isdecimal())}
    likely = {i for i, name in named.items() if words.is_total(name)}
    largest = max((riders[i] for i, key in keys.items() if key and i not in sure | likely), default=None)
    if largest is None:
        return keys
    margins = sure | {i for i in likely if riders[i] > largest}
    for i in sorted(margins):
        log.tally(
            "Left out", round(riders[i]), "rider", "in totals among the stations", [keys[i]], serious=True
        )
    return {i: key for i, key in keys.items() if i not in margins}


def _respelled(keys: dict[int, str], parts: Sequence[pl.DataFrame], log: Log) -> dict[int, str]:
    """Join ids that differ only in case or leading zeros, unless one file counts both at the same times."""
    spellings: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, key in keys.items():
        spellings[loose_id(key)][key].append(i)
    clashing = [i for each in spellings.values() if len(each) > 1 for codes in each.values() for i in codes]
    if not clashing:
        return keys
    seen = pl.concat(
        part.filter(pl.col("label").is_in(clashing)).select("label", at=pl.col("time") * len(parts) + n)
        for n, part in enumerate(parts)
    )
    moments = dict(seen.group_by("label").agg(pl.col("at").unique()).iter_rows())
    keys = dict(keys)
    for each in spellings.values():
        if len(each) == 1:
            continue
        times = [{at for i in codes for at in moments[i]} for codes in each.values()]
        if not any(len(a & b) > min(len(a), len(b)) / 2 for a, b in combinations(times, 2)):
            chosen = max(zip(each, times, strict=True), key=lambda pair: (len(pair[0]), len(pair[1])))[0]
            keys |= {i: chosen for codes in each.values() for i in codes}
            log.tally("Joined", 1, "station", "spelled in several ways", [" / ".join(each)])
    return keys
