"""How long `auto` takes: the backtests of `benchmarks.forecast`, and forecasts of ever larger networks."""

import warnings
from functools import partial

import ridership as rs
from benchmarks.common import peak_megabytes, print_table, timed
from benchmarks.forecast import CASES


def main():
    warnings.simplefilter("ignore", rs.RidershipWarning)
    rs.forecast(rs.simulate.network(n_stations=3, n_days=100).panel)  # Compiles the kernels.
    rows = []
    for name in ("bogota", "chicago"):
        case = CASES[name]
        options = {"horizon": max(case.steps), "models": "auto", "country": case.country}
        rows.append([name, f"{timed(partial(rs.backtest, case.panel(), case.test_from, **options))[0]:.1f}"])
    print_table(["Backtest", "Seconds"], rows)
    city = rs.simulate.network(n_stations=150, n_days=2000)
    seconds, _ = timed(partial(rs.forecast, city.panel, horizon="1Y", country=city.country))
    print_table(["A year for 150 simulated stations, seconds"], [[f"{seconds:.1f}"]])
    rows = []
    for stations in (30, 500, 5000):
        city = rs.simulate.network(n_stations=stations, n_days=2000)
        seconds, _ = timed(partial(rs.forecast, city.panel, country=city.country, events=city.events))
        rows.append([f"{stations:,}", f"{seconds:.1f}", f"{peak_megabytes():,.0f}"])
    print_table(["Simulated stations, 2,000 days", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
