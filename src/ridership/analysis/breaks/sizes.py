"""Segments and breaks as rows, in riders and percent. Places stay positions on the grid of times."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from ridership.analysis.breaks.jumps import LEAST_JUMP, Jump
from ridership.analysis.breaks.pieces import Piece
from ridership.data import grid
from ridership.models.switching.settings import SwitchingSettings

BREAK_NUMBERS = [
    *("before", "after", "riders", "percent", "percent_lower", "percent_upper"),
    *("trend_before", "trend_after"),
]


def segment_row(piece: Piece, freq: str) -> dict[str, Any]:
    """The columns of `Breaks.segments`, from `start`."""
    return {
        "start": piece.first,
        "end": piece.last,
        "points": piece.points,
        "fitted_start": np.exp(piece.log_riders(piece.first)),
        "fitted_end": np.exp(piece.log_riders(piece.last)),
        "trend": _trend(piece, freq),
    }


def break_row(old: Piece, new: Piece, step: Jump, freq: str, settings: SwitchingSettings) -> dict[str, Any]:
    """The columns of `Breaks.breaks`, from `at`."""
    jump = np.nan if old.closed else step.after - step.before
    margin = ndtri((1 + settings.level) / 2) * np.sqrt(step.variance)
    if old.closed or new.closed:
        kind = "opening" if old.closed else "closure"
    else:
        kind = "level" if abs(jump) > max(margin, LEAST_JUMP) else "trend"
    percents = 100 * np.expm1(np.minimum([jump, jump - margin, jump + margin], 100))
    riders = np.exp([step.before, step.after])
    numbers = [*riders, riders[1] - riders[0], *percents, _trend(old, freq), _trend(new, freq)]
    places = {"at": new.first, "lower": new.earliest, "upper": new.latest}
    return {**places, "kind": kind, **dict(zip(BREAK_NUMBERS, numbers, strict=True))}


def _trend(piece: Piece, freq: str) -> float:
    return np.nan if piece.closed else float(100 * np.expm1(piece.slope * 30 / grid.step_days(freq)))
