"""What comes next, and how well the models did."""

from dataclasses import replace

import pandas as pd

from ridership.analysis.forecasting.findings import Backtest, Forecast
from ridership.analysis.headlines import Figures
from ridership.data import grid
from ridership.report import words
from ridership.report.blocks import Headline, records
from ridership.report.sections.forecast import period, tell_accuracy
from ridership.report.subject import Subject

_TOO_WIDE = 3  # The upper bound over the lower, past which a forecast is nothing to expect.
_ROW = Figures("forecast", basis="model")


def outlook(subject: Subject, found: Forecast) -> list[Headline]:
    """The total over the horizon, beside the latest like span."""
    total, freq = found.total, subject.panel.freq
    ends = words.bracket(words.between(total["lower"], total["upper"], words.riders))
    riders = f"about {words.riders(total['forecast'])} riders{ends}"
    ahead = f"the next {words.duration(found.horizon, freq).removeprefix('1 ')}"
    claim = f"Expect {riders} in {ahead}."
    if total["upper"] > _TOO_WIDE * total["lower"]:
        claim = f"The forecast for {ahead} is very uncertain: {riders}."
    detail = f"The forecast covers {period(total['start'], total['end'], freq)}"
    if total["recent"] is not None:
        recent = period(total["recent_start"], total["recent_end"], freq)
        detail += f"; {recent} had {words.riders(total['recent'])}"
    start, stop = pd.Timestamp(total["start"]), pd.Timestamp(total["end"]) + grid.offset(freq)
    last, days = (stop - pd.Timedelta(seconds=1)).normalize(), (stop - start) / grid.DAY
    figures = replace(_ROW, start=start.normalize(), end=last, value=total["forecast"] / days)
    return [
        Headline("What comes next", "forecast", claim, f"{detail}. {tell_accuracy(subject, found)}", figures)
    ]


def accuracy(subject: Subject, found: Backtest) -> list[Headline]:
    """The best model's error, and how often its ranges held."""
    ranked, freq = records(found.overall.dropna(subset="wape")), subject.panel.freq
    if not ranked:
        return [
            Headline(
                "Accuracy", "backtest", "No rider was counted in the test, so it gives no error.", "", _ROW
            )
        ]
    best = ranked[0]
    lead = (
        f"The most accurate of {len(ranked)} models, {words.quoted(best.model)},"
        if ranked[1:]
        else f"The model {words.quoted(best.model)}"
    )
    claim = f"{lead} missed a station's count by {words.percent(best.wape)} on average."
    detail = f"It was tested from {words.date(found.test_from)}, "
    detail += f"up to {words.duration(found.horizon, freq)} ahead."
    if naive := [row for row in ranked[1:] if row.model == "naive"]:
        detail += f" Repeating the latest comparable counts missed by {words.percent(naive[0].wape)}."
    held = f"Its {subject.level} ranges held {words.percent(best.coverage)} of the counts."
    return [
        Headline("Accuracy", "backtest", claim, detail, _ROW),
        Headline("Ranges", "backtest", held, "", _ROW),
    ]
