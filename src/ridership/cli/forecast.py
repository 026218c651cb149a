"""The commands `forecast` and `backtest`."""

from dataclasses import dataclass
from typing import Annotated

import ridership as rs
from ridership.cli.options import Files, Fitted, Group, Out, Quiet, Setting, Totalling, option
from ridership.cli.reading import Reading
from ridership.cli.terminal import deliver

MODEL_NAMES = "auto, naive, profile, structural, svr, svr-multi, svr-dtw, svr-cpm, svr-pooled, annual"


def _option(help: str, metavar: str) -> object:
    return option("Forecasting", help, metavar=metavar)


@dataclass(frozen=True, kw_only=True)
class _Inputs(Group):
    horizon: Annotated[
        str | None,
        _option("Steps, or a span like 6M or 1Y. Default: a day, 14 days, 8 weeks or 12 months.", "STEPS"),
    ] = None
    delay: Annotated[int | None, _option("Steps that pass before a count arrives. Default: 0.", "STEPS")] = (
        None
    )
    preset: Annotated[
        str | None, _option("The SVR's inputs: full (default), or the paper's.", "full|paper")
    ] = None
    known_ahead: Annotated[
        list[str] | None, _option("A covariate whose future values are known, or all. Repeatable.", "NAME")
    ] = None
    zones: Annotated[str | None, _option("Sum stations by this column of the stations file.", "COL")] = None


@dataclass(frozen=True, kw_only=True)
class _Forecast(_Inputs):
    model: Annotated[str | None, _option(f"One of {MODEL_NAMES}. Default: auto.", "NAME")] = None


@dataclass(frozen=True, kw_only=True)
class _Backtest(_Inputs):
    test_from: Annotated[str, _option("The first date to predict.", "DATE")]
    models: Annotated[
        str | None, _option(f"Any of {MODEL_NAMES}. Default: auto,profile,naive.", "NAME,...")
    ] = None


def forecast(
    files: Files,
    out: Out,
    own: _Forecast,
    totalling: Totalling,
    reading: Reading,
    setting: Setting,
    fitted: Fitted = None,
    quiet: Quiet = False,
) -> None:
    """Forecast the riders of each station and of the network, with intervals."""
    deliver(
        lambda: rs.forecast(
            files, fitted=fitted, **reading.given(), **setting.given(), **own.given(), **totalling.given()
        ),
        out,
        quiet,
        ["forecast"],
        setting.inputs(files),
    )


def backtest(
    files: Files, out: Out, own: _Backtest, reading: Reading, setting: Setting, quiet: Quiet = False
) -> None:
    """Measure how well the models would have forecast the counts from a date on."""
    deliver(
        lambda: rs.backtest(rs.read(files, **reading.given()), **setting.given(), **own.given()),
        out,
        quiet,
        ["backtest"],
        setting.inputs(files),
    )
