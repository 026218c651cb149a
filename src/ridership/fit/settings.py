"""The settings of the fit."""

from dataclasses import dataclass, replace

from ridership.models.structural.settings import ADAPTIVE, StructuralSettings

# The likelihood's gains halve at each step, so this tolerance ends far inside the fit's confidence region.
# The prior on the season keeps two years of lockdowns from passing for one.
_STRUCTURAL = replace(ADAPTIVE, tol=1.0, season_sd=0.25)


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """What counts as a change. Sizes are in log riders.

    Attributes:
        least: The least size of a step that holds for a window. A briefer one must be larger.
        sds: The standard deviations of the series' usual moves that it must pass: the false-alarm rate.
        large: A size that counts whatever those are, since in a crisis they are vast.
        unvouched: A size that counts with no other year to compare, even if it came gradually.
        deepest_season: A size that no season or holiday explains. Paris loses about 0.43 in August.
        share: The part of it that the counts must show, before any adjustment.
        back: How near its earlier level a series must come for a change to have passed.
        most_spells: The brief dips and surges in a year beyond which they are the series' habit.
        briefest: The fewest steps that a level must hold.
    """

    least: float = 0.08
    sds: float = 3.0
    large: float = 0.22
    unvouched: float = 0.3
    deepest_season: float = 0.47
    share: float = 0.5
    back: float = 0.1
    most_spells: float = 3.0
    briefest: int = 1


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """Each series' `structural` model and `search`, and whether events are split by working day."""

    structural: StructuralSettings = _STRUCTURAL
    search: SearchSettings = SearchSettings()
    split_events: bool = False
