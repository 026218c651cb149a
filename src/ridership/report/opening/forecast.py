"""What comes next, and how well the models did."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ridership.analysis.forecasting.findings import Backtest, Forecast
from ridership.analysis.headlines import Figures
from ridership.data import grid, words
from ridership.network.comparison import coverage_matters
from ridership.report.blocks import Headline, records
from ridership.report.sections.forecast import period, tell_accuracy
from ridership.report.sections.forecast_year import tell_scenarios, tell_year
from ridership.report.subject import Subject

_TOO_WIDE = 3  # The upper bound over the lower, past which a forecast is nothing to expect.
_ROW = Figures("forecast", basis="model")


def outlook(subject: Subject, found: Forecast) -> list[Headline]:
    """The total over the horizon, and where the year is heading."""
    lines = [ahead := _horizon(subject, found)]
    if found.year:
        lines.append(year := _year(subject, found))
        if (ahead.figures.start, ahead.figures.end) == (year.figures.start, year.figures.end):  # One figure.
            claim = ahead.claim if _is_too_wide(found) else year.claim
            lines = [replace(year, claim=claim, detail=f"{year.detail} {tell_accuracy(subject, found)}")]
    lines[-1] = replace(lines[-1], detail=f"{lines[-1].detail} {tell_scenarios(found)}".strip())
    return lines


def _is_too_wide(found: Forecast) -> bool:
    return bool(found.total["upper"] > _TOO_WIDE * found.total["lower"])


def _year(subject: Subject, found: Forecast) -> Headline:
    year, (claim, against_target) = found.year, tell_year(subject, found.year)
    start, end = pd.Timestamp(year["start"]), pd.Timestamp(year["end"])
    detail = [against_target] * bool(against_target)
    if year["counted"]:
        detail.append(f"Of these, {words.riders(year['counted'])} are already counted.")
    if before := year.get("year_before"):
        times = subject.network.daily.panel.times
        compared = np.flatnonzero(times >= start - grid.offset("Y"))
        other = coverage_matters(subject.network.daily, compared)
        caveat = ", but stations opened, closed or went uncounted since it began" * other
        detail.append(f"The year before counted {words.riders(before)}{caveat}.")
    days = (end - start).days + 1
    figures = replace(_ROW, start=start, end=end, value=year["forecast"] / days)
    if year["target"]:
        figures = replace(figures, reference_start=start, reference_end=end, reference=year["target"] / days)
    return Headline("The year's outlook", "forecast", claim, " ".join(detail), figures)


def _horizon(subject: Subject, found: Forecast) -> Headline:
    total, freq = found.total, subject.panel.freq
    ends = words.bracket(words.between(total["lower"], total["upper"], words.riders))
    riders = f"about {words.riders(total['forecast'])} riders{ends}"
    ahead = f"the next {words.duration(found.horizon, freq).removeprefix('1 ')}"
    claim = f"Expect {riders} in {ahead}."
    if _is_too_wide(found):
        claim = f"The forecast for {ahead} is very uncertain: {riders}."
    detail = f"The forecast covers {period(total['start'], total['end'], freq)}"
    if total["recent"] is not None:
        recent = period(total["recent_start"], total["recent_end"], freq)
        detail += f"; {recent} had {words.riders(total['recent'])}"
    start, stop = pd.Timestamp(total["start"]), pd.Timestamp(total["end"]) + grid.offset(freq)
    last, days = (stop - pd.Timedelta(seconds=1)).normalize(), (stop - start) / grid.DAY
    figures = replace(_ROW, start=start.normalize(), end=last, value=total["forecast"] / days)
    detail += f". {tell_accuracy(subject, found)}"
    return Headline("What comes next", "forecast", claim, detail, figures)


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
