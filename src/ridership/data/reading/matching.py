"""Finding a panel's stations from the ids or names that a user or another file gives."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import compress

import numpy as np

from ridership.data.panel import Panel
from ridership.data.reading.log import Log
from ridership.data.reading.values.text import folded, loose_id, plain_id
from ridership.runtime.arrays import Floats

_MOST_DEGREES_APART = 0.005  # About 500 m: the platforms of one large station.


class Matcher:
    """Looks for an id, then a name; first as written, then without case, accents or leading zeros."""

    def __init__(self, ids: Sequence[str], names: Iterable[tuple[str, int]]) -> None:
        by_id, by_name = [(key, i) for i, key in enumerate(ids)], list(names)
        tiers = (by_id, plain_id), (by_name, plain_id), (by_id, loose_id), (by_name, _loose_name)
        self._tiers = [(spell, _index(pairs, spell)) for pairs, spell in tiers]

    def find(self, text: str) -> list[int]:
        """The positions of the stations that a text stands for; several stations may share a name."""
        return next((found for spell, index in self._tiers if (found := index.get(spell(text)))), [])


def _loose_name(text: str) -> str:
    return folded(text.casefold())


def _index(pairs: list[tuple[str, int]], spell: Callable[[str], str]) -> dict[str, list[int]]:
    index = defaultdict(set)
    for text, position in pairs:
        index[spell(text)].add(position)
    return {text: sorted(positions) for text, positions in index.items() if text}


def without_namesakes(
    matches: list[list[int]], lat: Floats, lon: Floats, panel: Panel, log: Log
) -> list[list[int]]:
    """Each station's rows; none where they lie far apart, as New York's several stations called 86 St do."""
    points = np.column_stack([lat, lon * np.cos(np.radians(np.nan_to_num(np.abs(lat)).max(initial=0)))])
    apart = [len(rows) > 1 and _spread(points[rows]) > _MOST_DEGREES_APART for rows in matches]
    log.warn("namesakes_far_apart", sum(apart), compress(panel.names, apart))
    return [[] if far else rows for rows, far in zip(matches, apart, strict=True)]


def _spread(points: Floats) -> float:
    return float(np.hypot(*(np.fmax.reduce(points) - np.fmin.reduce(points))))
