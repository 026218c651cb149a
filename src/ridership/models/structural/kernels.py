"""The compiled Kalman recursions, for states that decay or walk independently.

With T times, k states and c columns of data, the model of each column is

    state[t] = decay * state[t - 1] + step[t],    step[t] ~ N(0, diag(step_variance[t])),    state[-1] = 0
    data[t] = loadings[t] @ state[t] + noise[t],  noise[t] ~ N(0, noise_variance[t])

Variances and gains do not depend on the data, so they are computed once for all columns. An output whose
first axis has length 1 is scratch space: only a caller that needs every time pays for storing them.
"""

import numpy as np

from ridership.runtime.arrays import Array, Floats, Ints
from ridership.runtime.compiled import VECTORISE, kernel


@kernel(fastmath=VECTORISE)
def filter_gains(
    loadings: Floats,
    decay: Floats,
    step_variance: Floats,
    noise_variance: Floats,
    gains: Floats,
    precision: Floats,
    predicted: Array,
) -> None:
    """Fill the gains (T, k), the precision of each prediction (T,), and the states' covariances (T, k, k).

    An infinite noise variance marks a gap, and gives a precision of 0.
    """
    times, size = loadings.shape
    covariance, shared = np.zeros((size, size)), np.zeros(size)
    for t in range(times):
        for i in range(size):
            covariance[i, i] += step_variance[t, i]
            shared[i] = 0.0
        if len(predicted) > 1:
            for i in range(size):
                for j in range(size):
                    predicted[t, i, j] = covariance[i, j]
        for i in range(size):
            loading = loadings[t, i]
            if loading != 0.0:
                for j in range(size):
                    shared[j] += loading * covariance[i, j]
        variance = noise_variance[t]
        for i in range(size):
            variance += loadings[t, i] * shared[i]
        precision[t] = 1.0 / variance
        for i in range(size):
            gain, fade = shared[i] * precision[t], decay[i]
            gains[t, i] = gain
            for j in range(size):
                covariance[i, j] = (covariance[i, j] - gain * shared[j]) * fade * decay[j]


@kernel(fastmath=VECTORISE)
def filter_errors(
    data: Floats, loadings: Floats, decay: Floats, gains: Floats, precision: Floats, errors: Floats
) -> None:
    """Fill the standardised one-step errors (T, c) of each column of the data."""
    times, size = loadings.shape
    width = data.shape[1]
    state, error = np.zeros((size, width)), np.zeros(width)
    for t in range(times):
        for j in range(width):
            error[j] = data[t, j]
        for i in range(size):
            loading = loadings[t, i]
            if loading != 0.0:
                for j in range(width):
                    error[j] -= loading * state[i, j]
        for i in range(size):
            gain, fade = gains[t, i], decay[i]
            if gain != 0.0 or fade != 1.0:
                for j in range(width):
                    state[i, j] = (state[i, j] + gain * error[j]) * fade
        root = np.sqrt(precision[t])
        for j in range(width):
            errors[t, j] = error[j] * root


@kernel(fastmath=VECTORISE)
def smooth_scores(
    errors: Floats,
    loadings: Floats,
    decay: Floats,
    gains: Floats,
    precision: Floats,
    first: Floats,
    squares: Floats,
    every: Array,
) -> None:
    """The backward pass for smoothed disturbances over their variances: Koopman's r, then u for the noise.

    Fills those of the first column (T, k + 1), the sums of their squares over all columns (T, k + 1), and r
    of every column (T, k, c).
    """
    times, size = loadings.shape
    width = errors.shape[1]
    score, noise_score = np.zeros((size, width)), np.zeros(width)
    square = np.zeros(size)
    for t in range(times - 1, -1, -1):
        root = np.sqrt(precision[t])
        for j in range(width):
            noise_score[j] = errors[t, j] * root
        for i in range(size):
            gain = gains[t, i] * decay[i]
            if gain != 0.0:
                for j in range(width):
                    noise_score[j] -= gain * score[i, j]
        for i in range(size):
            loading, fade = loadings[t, i], decay[i]
            if loading != 0.0 or fade != 1.0:
                total = 0.0
                for j in range(width):
                    value = score[i, j] * fade + loading * noise_score[j]
                    score[i, j] = value
                    total += value * value
                square[i] = total
            first[t, i], squares[t, i] = score[i, 0], square[i]
        total = 0.0
        for j in range(width):
            total += noise_score[j] * noise_score[j]
        first[t, size], squares[t, size] = noise_score[0], total
        if len(every) > 1:
            for i in range(size):
                for j in range(width):
                    every[t, i, j] = score[i, j]


@kernel(fastmath=VECTORISE)
def smooth_information(
    loadings: Floats, decay: Floats, gains: Floats, precision: Floats, diagonal: Floats, every: Array
) -> None:
    """Fill the variances of the scores: the diagonal of Koopman's N, then D (T, k + 1), and N (T, k, k)."""
    times, size = loadings.shape
    information, shared = np.zeros((size, size)), np.zeros(size)
    for t in range(times - 1, -1, -1):
        own = precision[t]
        for i in range(size):
            total, fade = 0.0, decay[i]
            for j in range(size):
                value = information[i, j] * fade * decay[j]
                information[i, j] = value
                total += value * gains[t, j]
            shared[i] = total
            own += total * gains[t, i]
        for i in range(size):
            loading = loadings[t, i]
            across = own * loading - shared[i]
            for j in range(size):
                information[i, j] += across * loadings[t, j] - loading * shared[j]
            diagonal[t, i] = information[i, i]
        diagonal[t, size] = own
        if len(every) > 1:
            for i in range(size):
                for j in range(size):
                    every[t, i, j] = information[i, j]


@kernel(fastmath=VECTORISE)
def accumulate_states(scores: Array, decay: Floats, step_variance: Floats) -> None:
    """Turn the scores r (T, k, c) into smoothed states, in place."""
    times, size, width = scores.shape
    state = np.zeros((size, width))
    for t in range(times):
        for i in range(size):
            fade, variance = decay[i], step_variance[t, i]
            for j in range(width):
                state[i, j] = fade * state[i, j] + variance * scores[t, i, j]
                scores[t, i, j] = state[i, j]


@kernel(fastmath=VECTORISE)
def subtract_response(rows: Ints, weights: Floats, states: Array, exposure: Floats) -> None:
    """Take from `exposure` (n, c - 1) what `weights[n] @ state[rows[n]]` makes of each regressor's column."""
    for n in range(len(rows)):
        response, own = states[rows[n]], exposure[n]
        for i in range(weights.shape[1]):
            weight = weights[n, i]
            if weight != 0.0:
                for j in range(len(own)):
                    own[j] -= weight * response[i, j + 1]


@kernel(fastmath=VECTORISE)
def sum_variances(
    rows: Ints,
    weights: Floats,
    bounds: Ints,
    loadings: Floats,
    decay: Floats,
    gains: Floats,
    precision: Floats,
    predicted: Array,
    information: Array,
    variances: Floats,
) -> None:
    """Fill the smoothed variance of each sum of `weights[n] @ state[rows[n]]`, n from one bound to the next.

    The running sum is filtered as one more state, which needs only its covariance with the others.
    """
    size = loadings.shape[1]
    shared = np.empty(size)
    for block in range(len(bounds) - 1):
        n, stop = bounds[block], bounds[block + 1]
        variance, t = 0.0, rows[n]
        for i in range(size):
            shared[i] = 0.0
        while True:
            if t == rows[n]:
                for i in range(size):
                    added = 0.0
                    for j in range(size):
                        added += predicted[t, i, j] * weights[n, j]
                    variance += weights[n, i] * (added + 2.0 * shared[i])
                    shared[i] += added
                n += 1
            if n == stop:
                break
            seen = 0.0
            for i in range(size):
                seen += shared[i] * loadings[t, i]
            variance -= seen * seen * precision[t]
            for i in range(size):
                shared[i] = (shared[i] - gains[t, i] * seen) * decay[i]
            t += 1
        for i in range(size):
            for j in range(size):
                variance -= shared[i] * information[t, i, j] * shared[j]
        variances[block] = variance


@kernel(fastmath=VECTORISE)
def part_variances(
    data: Floats,
    root: Floats,
    regressor_part: Ints,
    loadings: Floats,
    state_part: Ints,
    responses: Array,
    predicted: Array,
    information: Array,
    variances: Floats,
) -> None:
    """Fill the smoothed variances (parts + 1, T) of some parts of the series, and last that of their sum.

    Each regressor and state is in one part, or in -1 for none. `root` is a factor of the coefficients'
    covariance, and `responses` (T, k, c) are the smoothed states of each column of the errors.
    """
    (times, size), width, whole = loadings.shape, len(root), len(variances) - 1
    exposure, shared = np.zeros((whole + 1, width)), np.zeros((whole + 1, size))
    active = np.zeros(whole + 1)  # 1 for a part with regressors at this time, and 2 with states.
    for t in range(times):
        for a in range(width):
            part, value = regressor_part[a], data[t, 1 + a]
            if part >= 0 and value != 0.0:
                active[part] = 1
                for j in range(width):
                    exposure[part, j] += value * root[a, j]
        for i in range(size):
            part, value = state_part[i], loadings[t, i]
            if part >= 0 and value != 0.0:
                active[part] = 2
                for j in range(width):
                    exposure[part, j] -= value * responses[t, i, j + 1]
                for j in range(size):
                    shared[part, j] += value * predicted[t, i, j]
        active[whole] = 2
        for part in range(whole + 1):
            total = 0.0
            for j in range(width if active[part] else 0):
                value = exposure[part, j]
                total += value * value
                exposure[whole, j] += value
                exposure[part, j] = 0.0
            for i in range(size if active[part] == 2 else 0):
                own = state_part[i] == part or (part == whole and state_part[i] >= 0)
                value = loadings[t, i] * own
                for j in range(size):
                    value -= information[t, i, j] * shared[part, j]
                total += value * shared[part, i]
            for i in range(size if active[part] == 2 else 0):
                shared[whole, i] += shared[part, i]
                shared[part, i] = 0.0
            variances[part, t], active[part] = max(total, 0.0), 0
