"""Hourly forecasts of New York's games and concerts, a day ahead, beside a plain recipe."""

import argparse
import warnings

import numpy as np
import pandas as pd

import ridership as rs
from benchmarks.common import data_path, print_table

HOUR = pd.Timedelta(hours=1)
LEAST_EARLIER = 10


def listed_events(path):
    """A row for each occurrence and station."""
    events = pd.read_csv(path, parse_dates=["start", "end"])
    events = events.assign(
        station=events["station"].str.split(";"), venue=events["name"].str.split(" at ").str[1]
    )
    return events.explode("station").drop_duplicates(["name", "start", "station"], ignore_index=True)


def recipe(counts, events):
    """The five hours from each start: the usual riders, plus the median extra of earlier day or night events.

    The usual riders are the median of that weekday and hour over the last eight such days without an event.
    """
    frames = []
    for station, own in events.groupby("station"):
        riders = counts[station]
        quiet = riders.mask(
            riders.index.floor("D").isin(own["start"].dt.floor("D")) & (riders.index.hour > 3)
        )
        usual = quiet.groupby([quiet.index.day_of_week, quiet.index.hour]).transform(
            lambda slot: slot.dropna().rolling(8, 1).median().reindex(slot.index).ffill().shift()
        )
        for _, alike in own.groupby(["name", own["start"].dt.hour < 17]):
            hours = [pd.date_range(start.floor("h"), periods=5, freq="h") for start in alike["start"]]
            extra = pd.DataFrame([(riders - usual).reindex(times).to_numpy() for times in hours])
            for row, times in zip(alike.itertuples(), hours, strict=True):
                earlier = extra[(alike["start"] + 5 * HOUR <= row.start - 20 * HOUR).to_numpy()]
                known = ((own["name"] == row.name) & (own["start"] < row.start)).sum()
                cells = {"station": station, "time": times, "venue": row.venue, "earlier": known}
                frames.append(
                    pd.DataFrame(
                        cells
                        | {
                            "recipe": (
                                usual.reindex(times) + earlier.median().fillna(0).to_numpy()
                            ).to_numpy()
                        }
                    )
                )
    return pd.concat(frames).query("earlier >= @LEAST_EARLIER").drop_duplicates(["station", "time"])


def wape(cells, column="forecast"):
    return (cells[column] - cells["actual"]).abs().sum() / cells["actual"].sum()


def ratio(cells):
    """Of our WAPE to the recipe's, with its standard error by a bootstrap of the events' days."""
    errors = cells[["forecast", "recipe"]].sub(cells["actual"], axis=0).abs()
    days = errors.groupby((cells["time"] - 4 * HOUR).dt.date).sum().to_numpy()
    ours, theirs = days[np.random.default_rng(0).integers(len(days), size=(len(days), 2000))].sum(axis=0).T
    return f"{np.divide(*days.sum(axis=0)):.3f} ± {np.std(ours / theirs):.3f}"


def coverage(cells):
    return f"{cells['actual'].between(cells['lower'], cells['upper']).mean():.1%}"


def busiest_hours(panel, events, first):
    """What `event_hours.csv` would have said of each occurrence a day before it, and what was counted."""
    from ridership.analysis.decomposition.event_hours import hourly_riders
    from ridership.data.reading.side.events import read_events
    from ridership.fit.crowds import find_crowds
    from ridership.network.calendar import Calendar

    rows, calendar = [], Calendar("US")
    for crowd in find_crowds(
        panel.counts, panel.stations, panel.times, "h", calendar, read_events(events, panel)
    ):
        for k in np.flatnonzero(crowd.occurrences["start"] >= panel.times.searchsorted(first)):
            stop, measured = crowd.occurrences["start"][k] - 24, crowd.measured()[:, k]
            if (crowd.stops <= stop).sum() >= LEAST_EARLIER and measured.any():
                _, _, peak = hourly_riders(crowd, crowd.occurrence(k), stop, 0.95)
                for i in np.flatnonzero(measured):
                    extra = crowd.extra[i, k]
                    riders = panel.counts[crowd.rows[i], crowd.steps[k, extra.argmax()]]
                    rows.append((crowd.name.split(" at ")[1], *peak[1:, i, 0], extra.max(), riders))
    return pd.DataFrame(rows, columns=["venue", "lower", "upper", "actual", "riders"]).dropna()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--test-from", default="2024-08-01")
    parser.add_argument("--to", help="the last day of the counts")
    parser.add_argument("--no-attendance", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rs.RidershipWarning)
    panel, path = (
        rs.read(data_path("new_york/entries.parquet"), end=arguments.to),
        data_path("new_york/events.csv"),
    )
    events = pd.read_csv(path).drop(columns=["attendance"] * arguments.no_attendance)
    result = rs.backtest(
        panel, arguments.test_from, horizon=24, models=["auto"], country="US", events=events, jobs=1
    )
    ours = result.predictions.astype({"station": str}).dropna(subset="actual")
    counts = pd.DataFrame(panel.counts.T, panel.times, panel.stations)
    ours = ours.merge(recipe(counts, listed_events(path)), how="left", on=["station", "time"])
    rows = [
        [
            venue,
            len(own),
            f"{wape(own):.3f}",
            f"{wape(own, 'recipe'):.3f}",
            ratio(own),
            coverage(own),
        ]
        for venue, own in ours.query("step == 24").groupby("venue")
    ]
    print_table(["Venue", "Hours", "auto", "Recipe", "auto / recipe", "Coverage"], rows)
    elsewhere = ours[ours["venue"].isna() & ours["step"].isin([1, 24])].groupby("step")
    print_table(
        ["Other hours, step", "auto", "Coverage"],
        [[step, f"{wape(own):.4f}", coverage(own)] for step, own in elsewhere],
    )
    highest = (ours.groupby("station")["upper"].max() / counts.max()).max()
    print(f"Largest bound over its station's record: {highest:.1f}\n")
    peaks = busiest_hours(panel, events, arguments.test_from)
    rows = [
        [venue, len(own), coverage(own), f"{((own['upper'] - own['lower']) / own['riders']).median():.2f}"]
        for venue, own in [*peaks.groupby("venue"), ("All", peaks)]
    ]
    print_table(["Busiest hour", "Events by station", "Coverage", "Median width / riders"], rows)


if __name__ == "__main__":
    main()
