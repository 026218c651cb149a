"""One simulated network with correlated residuals, and whether each kind of interval holds its truth."""

import numpy as np
from scipy.special import expit

from ridership.analysis.regimes import coefficients
from ridership.analysis.regimes.design import Term
from ridership.analysis.regimes.segments import cluster_segments
from ridership.models.mixture.fitting import MixtureSettings, fit_mixture
from ridership.models.mixture.observations import as_observations
from tests.models.mixture.samples import correlated_noise

SCENARIOS = {
    "Gaussian fit": {"noise": "gaussian"},
    "Student fit": {"noise": "student"},
    "Student fit, stations with levels of their own": {"noise": "student", "persistent": 0.4},
    "Student fit, a faint change": {"noise": "student", "jump": -1.2},
}
TERMS = [
    Term("size", "attribute", "station"),
    Term("works", "covariate", "cell"),
    Term("trend", "trend", "time"),
    Term("weekend", "calendar", "time"),
    Term("weather", "covariate", "time"),
]


def covered(seed, noise, persistent=0.0, jump=-2.5, stations=40, times=400):
    """Two clusters change gradually, at a random time. Returns the share of right intervals of each kind."""
    rng = np.random.default_rng(seed)
    labels, clock = np.arange(stations) % 2, np.linspace(0, 1, times)
    station, cell = rng.normal(size=stations), rng.normal(size=(stations, times))
    time = np.c_[clock, np.arange(times) % 7 > 4, np.sin(np.arange(times) / 5)]
    coef = np.tile([0, 0.3, 0.2, 0.5, -1, 0.3], (2, 2, 1))
    coef[1, :, 4] = 2
    coef[:, 1, 0] = jump
    point = rng.uniform(0.4, 0.6)
    later = rng.random((stations, times)) < expit(60 * (clock - point))
    own = coef[labels[:, None], later.astype(int)]
    y = own[..., 0] + own[..., 1] * station[:, None] + own[..., 2] * cell + (own[..., 3:] * time).sum(axis=2)
    y += correlated_noise(rng, stations, times, persistent=persistent)
    y[rng.random(y.shape) < 0.03] = np.nan

    data = as_observations(y, station, time, cell)
    settings = MixtureSettings(
        n_clusters=2, n_segments=2, min_slope=30, noise=noise, init="paper", n_init=1, tol=1e-5
    )
    mixture = fit_mixture(data, settings).mixture
    found = mixture.assign(data)[0].argmax(axis=1)
    clusters = [cluster_segments(data, mixture, found, TERMS, 0.95, seed, k) for k in range(2)]
    truth = coef[[labels[found == k][0] for k in range(2)]]
    return _coefficients(clusters, truth) | _tests(clusters) | _changes(clusters, point * (times - 1), jump)


def _coefficients(clusters, truth):
    hits = []
    for span in (span for segments in clusters for span in segments):
        _, lower, upper = np.log10(span.estimate(span.effects()).multipliers(0.95))
        real = span.effects() @ truth[span.cluster - 1, span.segment - 1]
        hits.append((lower <= real) & (real <= upper))
    names = ["level", "station covariate", "cell covariate", "trend", "weekend", "smooth time covariate"]
    return dict(zip(names, np.mean(hits, axis=0), strict=True))


def _tests(clusters):
    table = coefficients.comparison_table(clusters, coefficients.term_names(TERMS))
    between = table["cluster"] != table["other_cluster"]
    equal = ~(between & (table["covariate"] == "weekend"))
    accepted = table["p_value"] > 0.05
    return {
        "difference of segments": accepted[equal & ~between].mean(),
        "difference of clusters": accepted[equal & between].mean(),
    }


def _changes(clusters, point, jump):
    steps = [new.step_from(old, np.array([new.first]), np.array([new.first])) for old, new in clusters]
    bounds = np.log10([step.multipliers(0.95)[1:, 0] for step in steps])
    return {
        "step at the change": np.mean((bounds[:, 0] <= jump) & (bounds[:, 1] >= jump)),
        "change date": np.mean([new.earliest <= np.ceil(point) <= new.latest for _, new in clusters]),
    }
