"""de Nailly et al. (2022) on La Défense, 2015-2017 (data: RATP): Table A1 and figures 6 to 11."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, DayLocator

import ridership as rs
from benchmarks.common import data_path, output_path, print_table
from ridership.data.reading import read_events
from ridership.models.structural.model_comparison import compare_models
from ridership.models.structural.settings import Regressor, StructuralSettings
from ridership.network.events import events_on_grid

PERIOD = 365
LINES = {"RERA": "RER A", "Metro1": "Metro 1"}
DAY_TYPES = {"weekday": "tab:red", "weekend": "tab:blue"}


def la_defense():
    """The riders of each line, and the eight events as regressors."""
    panel = rs.read(data_path("la_defense", "entries.csv"))
    listed = read_events(data_path("la_defense", "events.csv"), panel)
    events = {event.name: event.network for event in events_on_grid(listed, panel.times, panel.freq)}
    counts = pd.DataFrame(panel.counts.T, panel.times, panel.stations).rename(columns=LINES)
    return counts[list(LINES.values())], pd.DataFrame(events, panel.times)


def multipliers(model, events):
    by_year = np.exp(np.log(model.effects_).where(events > 0).groupby(events.index.year).mean())
    weekly = np.exp(model.components_["weekly"].groupby(events.index.day_of_week).mean())
    found = {
        "RER works on weekdays, by year": by_year["RER works (weekday)"],
        "Bank holiday on a weekday, by year": by_year["bank holiday (weekday)"],
        "Saturday, Sunday": weekly[[5, 6]],
        "Summer trough": [np.exp(model.components_["yearly"].min())],
    }
    return {name: " / ".join(f"{value:.2f}" for value in values) for name, values in found.items()}


def calibration(counts, events):
    """Fit on 2015-2016 and test on 2017. The AIC is moved to the log scale, as in the paper."""
    training = int((counts.index.year < 2017).sum())
    regressors = [Regressor(values.to_numpy()) for _, values in events.items()]
    settings = StructuralSettings(yearly_period=PERIOD)
    table = compare_models(counts.to_numpy(), counts.index, "D", regressors, settings, training)
    known = counts.iloc[:training]
    table["aic"] -= 2 * np.log(known[known > 0]).sum()
    return table.set_index(["model", "events", "harmonics"])


def print_calibration(tables):
    rows = [
        (
            line,
            harmonics,
            *(f"{table.loc[('multiplicative', used, harmonics), 'aic']:.0f}" for used in (False, True)),
            *(f"{table.loc[('multiplicative', True, harmonics), f'rmse_{h}']:,.0f}" for h in (1, 7)),
        )
        for line, table in tables.items()
        for harmonics in range(0, 13, 2)
    ]
    print_table(["Line", "Harmonics", "AIC, no events", "AIC, events", "RMSE, 1 day", "RMSE, 7 days"], rows)
    rows = [
        (line, model, *(f"{value:,.0f}" for value in table.loc[(model, True, 6)]))
        for line, table in tables.items()
        for model in ("multiplicative", "additive")
    ]
    print_table(["Line", "Model", "AIC", *(f"RMSE {h}" for h in range(1, 8))], rows)


def band(axis, model, name, when=slice(None), **style):
    values, lower, upper = (frame[name].loc[when] for frame in (model.components_, *model.intervals()))
    axis.fill_between(values.index, lower, upper, alpha=0.3, color=style.get("color", "grey"), linewidth=0)
    axis.plot(values, **{"color": "black", "linewidth": 0.8} | style)


def decomposition_figure(line, counts, model):
    """Figures 6 and 7."""
    layout = [["riders", "year"], ["trend", "year"], ["yearly", "week"], ["residual", "week"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(13, 8), layout="constrained")
    axes["riders"].plot(counts, color="black", linewidth=0.4)
    axes["riders"].set_title(f"{line}: riders a day")
    for key, name, when in [
        *((name, name, slice(None)) for name in ("trend", "yearly", "residual")),
        ("year", "yearly", "2016"),
        ("week", "weekly", slice("2016-02-01", "2016-02-28")),
    ]:
        band(axes[key], model, name, when)
        axes[key].set_title(f"{name} (log scale)")
    return figure


def weekly_figure(models):
    """Figure 8."""
    figure, axis = plt.subplots(figsize=(8, 4), layout="constrained")
    for (line, model), color in zip(models.items(), ("purple", "green"), strict=True):
        band(axis, model, "weekly", slice("2016-02-01", "2016-02-07"), color=color, label=line)
    axis.xaxis.set_major_formatter(DateFormatter("%a"))
    axis.set_ylabel("weekly (log scale)")
    axis.legend()
    return figure


def works_figure(works, models, events):
    """Figures 9 to 11: a row a line, and a column a year with works."""
    years = events.index.year[events.filter(like=works).any(axis=1)].unique()
    size = (13, 1 + 3 * len(models))
    figure, axes = plt.subplots(
        len(models), len(years), figsize=size, sharey="row", squeeze=False, layout="constrained"
    )
    for row, (line, model) in zip(axes, models.items(), strict=True):
        lower, upper = model.intervals()
        for axis, year in zip(row, years, strict=True):
            for days, color in DAY_TYPES.items():
                name = f"{works} ({days})"
                during = (events[name] > 0) & (events.index.year == year) & model.effects_[name].notna()
                axis.vlines(events.index[during], lower[name][during], upper[name][during], color="grey")
                axis.plot(model.components_[name][during], "o", color=color, label=days, markersize=4)
            axis.axhline(0, color="black", linewidth=0.5)
            axis.xaxis.set_major_locator(DayLocator(interval=1 + int(np.ptp(axis.get_xlim()) / 8)))
            axis.xaxis.set_major_formatter(DateFormatter("%d %b"))
            axis.tick_params(axis="x", rotation=45)
            axis.set_title(f"{works} at {line}, {year}")
        row[0].set_ylabel("effect (log scale)")
    axes[0, 0].legend()
    return figure


def main():
    warnings.simplefilter("ignore", rs.RidershipWarning)
    plt.rcParams["date.converter"] = "concise"
    counts, events = la_defense()
    models = {line: rs.StructuralModel(yearly_period=PERIOD).fit(counts[line], events) for line in counts}
    table = pd.DataFrame({line: multipliers(model, events) for line, model in models.items()})
    print_table(["Multiplier", *table], table.itertuples())
    print_calibration({line: calibration(counts[line], events) for line in counts})
    figures = {
        6: decomposition_figure("Metro 1", counts["Metro 1"], models["Metro 1"]),
        7: decomposition_figure("RER A", counts["RER A"], models["RER A"]),
        8: weekly_figure(models),
        9: works_figure("RER works", {"RER A": models["RER A"]}, events),
        10: works_figure("RER works", {"Metro 1": models["Metro 1"]}, events),
        11: works_figure("metro works", models, events),
    }
    for number, figure in figures.items():
        figure.supxlabel("Data: RATP", fontsize="small")
        figure.savefig(output_path(f"structural_figure_{number}.png"), dpi=100)


if __name__ == "__main__":
    main()
