"""AutoETS and Prophet, for `benchmarks.year_ahead`, in an environment of their own: TASKS.json OUT.json."""

import json
import logging
import sys
import warnings
from pathlib import Path

import pandas as pd
from prophet import Prophet
from statsforecast.models import AutoETS


def forecasts(task):
    """Twelve monthly totals by each peer. Prophet has the days and the holidays where there are days."""
    riders = pd.Series(task["riders"], pd.to_datetime(task["times"]), dtype=float)
    months = riders.resample("MS").mean().interpolate().dropna()
    ahead = pd.date_range(months.index[-1], periods=13, freq="MS")[1:]
    prophet = Prophet(seasonality_mode="multiplicative", yearly_seasonality=True, uncertainty_samples=0)
    future = ahead
    if task["daily"]:
        prophet.add_country_holidays(task["country"])
        future = pd.date_range(ahead[0], ahead[-1] + pd.offsets.MonthEnd())
    prophet.fit(pd.DataFrame({"ds": riders.index, "y": riders.to_numpy()}))
    path = prophet.predict(pd.DataFrame({"ds": future})).set_index("ds")["yhat"]
    a_day = {
        "AutoETS": AutoETS(season_length=12).forecast(months.to_numpy(), 12)["mean"],
        "Prophet": path.resample("MS").mean().to_numpy(),
    }
    return {peer: (each.clip(0) * ahead.days_in_month).tolist() for peer, each in a_day.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    tasks = json.loads(Path(sys.argv[1]).read_text())
    Path(sys.argv[2]).write_text(json.dumps({key: forecasts(task) for key, task in tasks.items()}))
