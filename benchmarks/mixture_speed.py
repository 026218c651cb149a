"""The regime mixture's time and memory on Seoul, against plain NumPy and at ten times the stations.

python -m benchmarks.mixture_speed
"""

import multiprocessing

import numpy as np

import ridership as rs
from benchmarks.common import data_path, peak_megabytes, print_table, timed
from ridership.models.mixture import em
from ridership.models.mixture.maximisation import m_step
from ridership.models.mixture.observations import as_observations
from ridership.models.mixture.parameters import EMSettings
from ridership.models.mixture.segmentation import segment_clusters
from ridership.runtime.parallel import one_blas_thread
from tests.models.mixture import oracle

AUTHORS_SECONDS = 1100  # One start of the authors' code on the same input and hardware.


def seoul(copies):
    given = np.load(data_path("reference", "mixture_seoul.npz"))
    y = np.tile(given["y"], (copies, 1))
    if copies > 1:
        y += 0.01 * np.random.default_rng(0).standard_normal(y.shape, dtype=np.float32)
    return y, given["time_covariates"], float(given["min_slope"])


def fit(copies, n_init):
    """Runs in a process of its own, so that the peak memory is this fit's."""
    y, time, min_slope = seoul(copies)
    rs.RegimeMixture(2, 2, n_init=1).fit(y[:6, :60])  # Loads the kernels.
    model = rs.RegimeMixture(min_slope=min_slope, n_init=n_init)
    seconds, _ = timed(lambda: model.fit(y, time_covariates=time))
    return seconds, peak_megabytes(), model.log_likelihood_


def iterations():
    """Seconds for one full iteration, compiled and in plain NumPy, early in a fit."""
    y, time, min_slope = seoul(1)
    data = as_observations(y, time=time)
    settings, everywhere = EMSettings(min_slope=min_slope), np.ones((len(y), 5), dtype=bool)
    start = segment_clusters(data, np.eye(5)[np.arange(len(y)) % 5], 2, settings)

    def compiled():
        found, sums = em.e_step(data, start, settings, everywhere)
        return m_step(data, start, found.membership, sums, settings)

    with one_blas_thread():
        ours = timed(compiled, repeats=5)[0]
    design = oracle.design(data)
    return ours, timed(lambda: oracle.iterate(data, start, min_slope, design))[0]


def measure(copies, n_init):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, megabytes, likelihood = pool.apply(fit, (copies, n_init))
    speed = f"{AUTHORS_SECONDS / seconds:.0f}x" if copies == n_init == 1 else ""
    return f"{copies}x", n_init, f"{seconds:.1f}", f"{megabytes:.0f}", f"{likelihood:,.0f}", speed


def main():
    header = ["Stations", "Starts", "Seconds", "Peak MB", "Log-likelihood", "Against the authors"]
    print_table(header, [measure(1, 1), measure(1, 4), measure(10, 1)])
    ours, plain = iterations()
    row = ["One iteration", f"{1000 * ours:.0f} ms", f"{1000 * plain:.0f} ms", f"{plain / ours:.0f}x"]
    print_table(["", "Kernels", "Plain NumPy", "Ratio"], [row])


if __name__ == "__main__":
    main()
