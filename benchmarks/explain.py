"""Elasticities, planted and real; plans known ahead; the weather; and time. Arguments choose among these."""

import sys
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.signal import lfilter

import ridership as rs
from benchmarks.common import data_path, output_path, print_table, run_command
from ridership.analysis.explain.covariates import find_responses
from ridership.analysis.explain.drivers import explain
from ridership.network.context import Context
from ridership.network.prepared import prepare

DRAWS, ROUTES = 150, 30
STRENGTHS = (0, 0.5, 1, 1.5, 2, 3)
CITIES = {
    "Chicago": (("chicago", "entries.tsv.gz"), "US", "2014", "2019"),
    "Seoul": (("seoul", "entries.parquet"), "KR", "2015", "2019"),
}


def wide(panel):
    return pd.DataFrame(panel.counts.T, panel.times, panel.stations)


def as_panel(table, freq):
    return rs.Panel(table.to_numpy().T, tuple(table), tuple(table), table.index, freq)


def city(name):
    path, country, start, end = CITIES[name]
    counts = wide(rs.read(data_path(*path), start=start, end=end))
    return counts.loc[:, counts.notna().all() & (counts.mean() > 200)], country


def recipe(riders, service, year=12):
    """Huber's regression of the change in log riders on that in log service, both net of the median route."""
    y, x = (np.log(table.where(table > 0)).diff(year) for table in (riders, service))
    rows = pd.DataFrame(
        {n: t.sub(t.median(axis=1), axis=0).stack() for n, t in (("y", y), ("x", x))}
    ).dropna()
    return sm.RLM(rows["y"], sm.add_constant(rows["x"])).fit().params["x"]


def planted():
    """Each route's service steps by about 12% once a year, on any day. The elasticity is from 0 to 0.8."""
    rows = []
    for name in CITIES:
        (counts, country), random, found = city(name), np.random.default_rng(0), []
        for _ in range(DRAWS):
            own, years = counts.sample(ROUTES, axis=1, random_state=random), len(counts) // 365
            steps = np.zeros(own.shape)
            for route in range(ROUTES):
                steps[random.integers(365, size=years) + 365 * np.arange(years), route] = random.normal(
                    0, 0.12, years
                )
            service, truth = (
                pd.DataFrame(np.exp(steps.cumsum(axis=0)), own.index, own.columns),
                random.uniform(0, 0.8),
            )
            riders, service = ((own * service**truth).resample("MS").sum(), service.resample("MS").sum())
            table = service.rename_axis(columns="station").stack().rename("hours").reset_index()
            ours = rs.explain(as_panel(riders, "M"), service=table, country=country).elasticities.iloc[0]
            found.append(
                (
                    ours["elasticity"] - truth,
                    recipe(riders, service) - truth,
                    ours["lower"] <= truth <= ours["upper"],
                )
            )
        ours, theirs, covered = np.array(found).T
        errors = (f"{np.sqrt(np.mean(each**2)):.4f}" for each in (ours, theirs))
        rows.append([name, *errors, f"{covered.mean():.1%}"])
    print_table(["City", "RMS error", "Of the recipe", "Covered"], rows)


def useless():
    """Noise with a day's autocorrelation of 0 to 0.99, and a season, given as a covariate."""
    rows = []
    for name in CITIES:
        (counts, country), random, clear = city(name), np.random.default_rng(0), []
        network = prepare(as_panel(counts.iloc[:, :ROUTES], "D"), Context(country=country))
        for _ in range(2 * DRAWS):
            noise = lfilter([1], [1, -random.choice([0, 0.7, 0.99])], random.normal(size=len(counts)))
            season = random.choice([0, 2]) * np.cos(
                2 * np.pi * (counts.index.day_of_year / 365 + random.random())
            )
            frame = pd.DataFrame({"time": counts.index, "noise": noise / noise.std() + season})
            object.__setattr__(network.context, "covariates", (frame,))
            row = explain(network, {}, None).drivers.query("level == 'network' and driver == 'noise'")
            clear.append((row["lower"] * row["upper"] > 0).to_numpy())
        rows.append([name, *(f"{share:.1%}" for share in np.mean(clear, axis=0))])
    print_table(["City", "Clear effect in the month", "In the year"], rows)


def real():
    sets = {
        "NTD by month, to 2019": (("ntd", "monthly.xlsx"), "VRH", {"end": "2019"}, 12),
        "NTD buses by year": (("ntd", "bus_yearly.csv"), "revenue_hours", {}, 1),
        "Boston's buses": (
            ("boston", "bus_weekly.csv.gz"),
            "weekday_trips",
            {"start": "2020-07", "end": "2025-06"},
            52,
        ),
    }
    rows = []
    for name, (path, column, span, year) in sets.items():
        result = rs.explain(data_path(*path), service=column, **span)
        row, riders = result.elasticities.iloc[0], wide(result.panel)
        service = result._run.context.service.pivot(index="start", columns="station", values="service")
        theirs = recipe(riders, service.reindex_like(riders), year)
        rows.append([name, f"{row.elasticity:.2f} ({row.lower:.2f} to {row.upper:.2f})", f"{theirs:.2f}"])
    print_table(["Counts", "Elasticity of service", "By the recipe"], rows)


def plans():
    """A year ahead of each origin, with the service that was then run as the plan."""
    sets = {
        "NTD by month": (("ntd", "monthly.xlsx"), "VRH", [f"{year}-12" for year in range(2008, 2019)], {}),
        "Boston's buses": (
            ("boston", "bus_weekly.csv.gz"),
            "weekday_trips",
            ["2022-06", "2022-12", "2023-06", "2023-12", "2024-06", "2024-12"],
            {"count": "weekday_riders"},
        ),
    }
    rows = []
    for name, (path, column, origins, reading) in sets.items():
        actual, errors = wide(rs.read(data_path(*path), **reading)), []
        for end in origins:
            plain, planned = (
                rs.forecast(data_path(*path), end=end, horizon="1Y", country="US", service=service, **reading)
                for service in (None, column)
            )
            both = [
                r.forecast.pivot(index="time", columns="station", values="forecast") for r in (plain, planned)
            ]
            truth = actual.reindex_like(both[0])
            truth = truth.loc[:, (truth > 0).all()]
            without, given = (each[truth.columns] for each in both)
            # The plan's effect at other strengths shows the most that any elasticity could have gained.
            tried = [without * (given / without).fillna(1) ** strength for strength in STRENGTHS]
            table = pd.concat(
                [(each - truth).abs().sum() / truth.sum() for each in tried], axis=1, keys=STRENGTHS
            )
            errors.append(table.assign(moved=(given.sum() / without.sum() - 1).abs() > 0.05, end=end))
        table = pd.concat(errors)
        for label, own in ((name, table), ("Those that the plan moves by over 5%", table[table["moved"]])):
            without, given = own[0].mean(), own[1].mean()
            best = own.groupby("end")[list(STRENGTHS)].sum().min(axis=1).sum() / len(own)
            changes = (f"{each / without - 1:+.0%}" for each in (given, best))
            rows.append([label, len(own), f"{without:.3f}", f"{given:.3f}", *changes])
    print_table(
        ["Counts", "Series-years", "Mean WAPE without", "With the plan", "Change", "In hindsight"], rows
    )


def weather():
    frame = pd.read_csv(data_path("boston", "weather.csv"), usecols=["time", "tavg", "prcp"])
    result = rs.explain(data_path("boston", "entries.csv.gz"), covariates=frame, country="US", end="2019")
    rows = result.drivers.query("level == 'network' and driver in ('tavg', 'prcp')")
    cells = [
        [r.driver, r.period, f"{r.riders:+,.0f} ({r.lower:+,.0f} to {r.upper:+,.0f})"]
        for r in rows.itertuples()
    ]
    print_table(["Boston, 2019 on 2018", "Period", "Riders"], cells)
    print(
        "Slopes:", {name: each.slopes.round(4) for name, each in find_responses(result._run.network).items()}
    )


def speed():
    panel = rs.simulate.network(n_stations=150, n_days=3652).panel
    table = panel.to_frame().drop(columns="name")
    yearly = np.random.default_rng(0).uniform(80, 120, (150, 11))
    table["revenue_hours"] = yearly[pd.factorize(table["station"])[0], table["time"].dt.year - 2011].round(1)
    table.to_csv(path := output_path("explain.csv"), index=False)
    out = "--out", output_path("explain"), "--quiet", "--country", "US"
    seconds = [
        run_command(*command, *out, watch=False)[0]
        for command in (("explain", path, "--service", "revenue_hours"), ("summarize", path))
    ]
    print_table(
        ["150 routes by day, ten years", "Seconds", "Times summarize"],
        [["explain", f"{seconds[0]:.1f}", f"{seconds[0] / seconds[1]:.2f}"]],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (planted, useless, real, plans, weather, speed):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
