"""Table I of Moreau et al.: the adjusted Rand index of every method on simulated data.

python -m benchmarks.mixture_simulation [--draws 10] [--large-draws 2] [--no-effect-draws N]
"""

import argparse
import sys
import warnings

import numpy as np
from scipy.special import log_softmax, logsumexp
from sklearn.metrics import adjusted_rand_score

import ridership as rs
from benchmarks.common import print_table

# Stations and times, the covariates' effect, and the paper's figure for its own method.
COLUMNS = [
    (50, 1.0, 0.708),
    (100, 1.0, 0.784),
    (500, 1.0, 0.865),
    (1000, 1.0, 0.895),
    (100, 0.0, 0.689),
    (100, 0.5, 0.794),
    (100, 1.0, 0.815),
    (100, 1.5, 0.804),
]
BASELINES = ["reg>clust>seg", "clust+reg>seg+reg", "reg>clust+seg", "clust+seg", "clust+seg>reg"]


def true_partition(sample):
    """The likeliest cluster and segment of each cell under the parameters that generated it."""
    station, time, cell = (x[..., 0] for x in sample.covariates.values())
    steps = sample.slope * (np.linspace(0, 1, len(time)) - sample.change_points[..., None])
    log_gate = log_softmax(np.pad(steps, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1), axis=1)
    scores, segments = [], []
    for intercept, coef, gate in zip(sample.intercept, sample.coef, log_gate, strict=True):
        a, b, c = coef.T[..., None, None]
        mean = intercept[:, None, None] + a * station[:, None] + b * time + c * cell
        odds = gate[:, None] - (sample.y - mean) ** 2 / 2
        scores.append(logsumexp(odds, axis=0).sum(axis=1))
        segments.append(odds.argmax(axis=0))
    labels = (np.log(sample.weights)[:, None] + scores).argmax(axis=0)
    return labels, np.array(segments)[labels, np.arange(len(labels))]


def rand_index(sample, labels, segments):
    truth = sample.labels[:, None] * 4 + sample.segments
    return adjusted_rand_score(truth.ravel(), (labels[:, None] * 4 + segments).ravel())


def score(sample, **settings):
    """Gates must take at most a quarter of the span from 10% to 90%; the true ones take a tenth."""
    model = rs.RegimeMixture(4, 4, min_slope=0.4 * sample.slope, **settings)
    model.fit(sample.y, **sample.covariates)
    return rand_index(sample, model.labels_, model.segments_)


def gap_with_no_effect(draws):
    """The hardest column alone, on seeds that no other run uses."""
    samples = [
        rs.simulate.regime_mixture(100, 100, effect=0, seed=seed) for seed in range(5000, 5000 + draws)
    ]
    true, ours = np.array([(rand_index(one, *true_partition(one)), score(one)) for one in samples]).T
    gap = f"{np.mean(true - ours):.3f} ± {np.std(true - ours, ddof=1) / np.sqrt(draws):.3f}"
    print_table(
        ["True parameters", "Ours", "Gap ± standard error"],
        [[f"{true.mean():.3f}", f"{ours.mean():.3f}", gap]],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--large-draws", type=int, default=2, help="draws at I=T=500; half as many at 1000")
    parser.add_argument(
        "--no-effect-draws", type=int, help="only so many fresh draws with no covariate effect"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rs.RidershipWarning)
    if arguments.no_effect_draws:
        gap_with_no_effect(arguments.no_effect_draws)
        return
    methods = {name: {"method": name, "n_init": 1} for name in BASELINES}
    methods["joint, the paper's start"] = {"init": "paper", "n_init": 1, "tol": 1e-5, "max_iter": 100}
    methods["joint, ours"] = {}
    draws = {500: arguments.large_draws, 1000: (arguments.large_draws + 1) // 2}
    found = {name: [] for name in [*methods, "true parameters"]}
    for column, (size, effect, _) in enumerate(COLUMNS):
        seeds = range(100 * column, 100 * column + draws.get(size, arguments.draws))
        samples = [rs.simulate.regime_mixture(size, size, effect=effect, seed=seed) for seed in seeds]
        found["true parameters"].append([rand_index(one, *true_partition(one)) for one in samples])
        for name, settings in methods.items():
            found[name].append([score(one, **settings) for one in samples])
        print(size, effect, *(f"{np.mean(scores[-1]):.3f}" for scores in found.values()), file=sys.stderr)
    rows = [[name, *(f"{np.mean(x):.3f} ± {np.std(x):.2f}" for x in found[name])] for name in found]
    pairs = zip(found["true parameters"], found["joint, ours"], strict=True)
    gaps = [np.mean(true) - np.mean(ours) for true, ours in pairs]
    rows.insert(0, ["draws", *map(len, found["joint, ours"])])
    rows += [["true less ours", *(f"{gap:.3f}" for gap in gaps)], ["the paper", *(c[2] for c in COLUMNS)]]
    print_table(["Method", *(f"I=T={size}, effect {effect:g}" for size, effect, _ in COLUMNS)], rows)


if __name__ == "__main__":
    main()
