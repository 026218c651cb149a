"""Whether the multi-task and grouped SVRs earn their time beside the pooled one of `auto`."""

import sys
import time
import warnings

import ridership as rs
from benchmarks.common import print_table
from benchmarks.forecast import CASES

MODELS = ("svr-pooled", "svr-multi", "svr-dtw")


def main():
    warnings.simplefilter("ignore", rs.RidershipWarning)
    rs.forecast(rs.simulate.network(n_stations=3, n_days=100).panel, horizon=1)  # Compiles the kernels.
    rows = []
    for name in sys.argv[1:] or ("chicago", "seoul", "new-york", "hangzhou"):
        case, cells = CASES[name], []
        panel = case.panel()
        for model in MODELS:
            start = time.process_time()
            found = rs.backtest(panel, case.test_from, horizon=2, models=model, country=case.country, jobs=1)
            cells.append(f"{found.scores['wape'].mean():.4f} ({time.process_time() - start:.1f} s)")
        rows.append([name, *cells])
    print_table(["Counts", *MODELS], rows)


if __name__ == "__main__":
    main()
