"""Every command ends in a finite result or one clear message, whatever the counts."""

import numpy as np
import pytest

import ridership as rs
from tests.cli.running import run
from tests.panels import make_panel


def riders(rng, stations, steps):
    week = np.where(np.arange(steps) % 7 < 5, 1.0, rng.uniform(0.3, 1))
    return rng.poisson(rng.lognormal(6, 1, (stations, 1)) * week).astype(float)


def holed(rng, counts, share, value):
    return np.where(rng.random(counts.shape) < share, value, counts)


ODD = {
    "one station": lambda rng: make_panel(riders(rng, 1, 400)),
    "ten days": lambda rng: make_panel(riders(rng, 4, 10)),
    "two days": lambda rng: make_panel(riders(rng, 3, 2)),
    "constant": lambda rng: make_panel(np.full((3, 200), rng.integers(1, 1000))),
    "all zeros": lambda rng: make_panel(np.zeros((3, 200))),
    "mostly zeros": lambda rng: make_panel(rng.poisson(0.3, (4, 200))),
    "half missing": lambda rng: make_panel(holed(rng, riders(rng, 5, 300), 0.5, np.nan)),
    "months from a century ago": lambda rng: make_panel(riders(rng, 2, 360), "1921-01-01", "M"),
    "three days of hours": lambda rng: make_panel(holed(rng, riders(rng, 3, 72), 0.2, 0), freq="h"),
    "huge counts": lambda rng: make_panel(riders(rng, 3, 150) * 1e9, freq="W"),
}
# The commands that must refuse each kind of panel. All the others must answer.
REFUSED = {
    "ten days": {"regimes", "decompose", "breaks", "forecast", "backtest"},
    "two days": {"regimes", "decompose", "breaks", "forecast", "backtest"},
    "all zeros": {"regimes", "decompose", "breaks"},
    "mostly zeros": {"regimes"},
    "three days of hours": {"regimes", "decompose", "breaks", "backtest"},
}
# The status of the stations that have a last count, where it is not `counted`.
STATUSES = {"all zeros": "closed"}
PARTS = {"regimes": "regimes", "decompose": "decomposition", "breaks": "breaks", "forecast": "forecast"}
COMMANDS = ["inspect", "prepare", "analyze", *PARTS, "backtest"]
# `analyze` answers for its parts. They run alone where they refuse, and on the sparsest panels.
CASES = [
    (seed, kind, command)
    for seed, kind in enumerate(ODD)
    for command in COMMANDS
    if command not in PARTS or command in REFUSED.get(kind, ()) or kind in ("one station", "all zeros")
]
ESTIMATES = {
    "stations": ["cluster", "probability"],
    "regimes": ["variance"],
    "components": ["estimate"],
    "anomalies": ["count", "expected", "score"],
    "forecast": ["forecast", "lower", "upper"],
    "predictions": ["forecast", "lower", "upper"],
}


@pytest.mark.parametrize(("seed", "kind", "command"), CASES)
def test_a_finite_result_or_a_clear_message(seed, kind, command, tmp_path, capsys):
    panel = ODD[kind](np.random.default_rng(seed))
    panel.to_frame().to_csv(tmp_path / "counts.csv", index=False)
    out = tmp_path / "out"
    options = {"inspect": [], "prepare": ["--out", "-"]}.get(command, ["--out", out, "--country", "FR"])
    if command == "backtest":
        first = max(int(0.85 * len(panel.times)), len(panel.times) - 30)
        options += ["--test-from", panel.times[first].isoformat(), "--horizon", 2]

    status = run(command, tmp_path / "counts.csv", *options)

    lines = capsys.readouterr().err.splitlines()
    assert status == (2 if command in REFUSED.get(kind, ()) else 0)
    assert sum(line.startswith("error: ") for line in lines) == status // 2
    assert out.exists() == (status == 0 and command not in ("inspect", "prepare"))
    if out.exists():
        result = rs.load(out)
        if command == "analyze":
            left_out = {name for name, part in PARTS.items() if part in result._run.skipped}
            assert left_out == REFUSED.get(kind, set()) - {"backtest"}
        expected = np.where(np.isnan(panel.counts[:, -1]), "missing", STATUSES.get(kind, "counted"))
        assert result.station_status["status"].tolist() == expected.tolist()
        for name, table in result.tables.items():
            assert not np.isinf(table.select_dtypes("floating")).any(axis=None), name
            assert table[ESTIMATES.get(name, [])].notna().all(axis=None), name
