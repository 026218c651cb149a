"""The paper's equations in plain NumPy, with the whole design matrix and every responsibility in memory."""

import numpy as np
from scipy import optimize
from scipy.special import gammaln, log_softmax, logsumexp

from ridership.models.mixture.parameters import MixtureParameters


def design(data):
    """Shape (I,T,L)."""
    shape = data.seen.shape
    parts = np.ones((1, 1, 1)), data.station[:, None], data.cell.transpose(0, 2, 1), data.time[None]
    return np.concatenate([np.broadcast_to(x, (*shape, x.shape[2])) for x in parts], axis=2)


def log_kappa(slopes, crossings, n_times):
    """Equation 2, shape (...,S,T)."""
    first = [(0, 0)] * (slopes.ndim - 1) + [(1, 0)]
    u, v = (np.pad(x, first).cumsum(axis=-1) for x in (slopes, -slopes * crossings))
    return log_softmax(u[..., None] * np.linspace(0, 1, n_times) + v[..., None], axis=-2)


def e_step(data, model, dof=np.inf, x=None):
    """Equations 6 to 10: the log-likelihood, scores and rho (I,K), then r and the weights (K,S,I,T)."""
    x, y, d = design(data) if x is None else x, data.y.transpose(0, 2, 1), data.dimensions
    residual = y - np.einsum("itl,ksld->ksitd", x, model.coef, optimize=True)
    distance = (residual @ np.linalg.inv(model.covariance)[:, :, None] * residual).sum(axis=-1)
    log_det = np.linalg.slogdet(model.covariance)[1][..., None, None]
    if np.isinf(dof):
        density, weight = -(d * np.log(2 * np.pi) + log_det + distance) / 2, 1.0
    else:
        constant = gammaln((dof + d) / 2) - gammaln(dof / 2) - d / 2 * np.log(dof * np.pi) - log_det / 2
        density, weight = constant - (dof + d) / 2 * np.log1p(distance / dof), (dof + d) / (dof + distance)
    joint = density + log_kappa(model.slopes, model.crossings, data.n_times)[:, :, None]
    by_cell = logsumexp(joint, axis=1, keepdims=True)
    scores = (by_cell[:, 0] * data.seen).sum(axis=2).T
    total = logsumexp(scores + np.log(model.proportions), axis=1, keepdims=True)
    rho = np.exp(scores + np.log(model.proportions) - total)
    r = np.exp(joint - by_cell) * rho.T[:, None, :, None] * data.seen
    return total.sum(), scores, rho, r, r * weight


def regressions(data, r, weights, x=None):
    """Equation 15: the coefficients (K,S,L,D) and full covariances (K,S,D,D)."""
    x = (design(data) if x is None else x).reshape(-1, data.n_coef)
    y = data.y.transpose(0, 2, 1).reshape(-1, data.dimensions)
    coef = np.zeros((*r.shape[:2], data.n_coef, data.dimensions))
    covariance = np.zeros((*r.shape[:2], data.dimensions, data.dimensions))
    for regime in np.ndindex(r.shape[:2]):
        weighted = x.T * weights[regime].ravel()
        coef[regime] = np.linalg.lstsq(weighted @ x, weighted @ y)[0]
        residual = y - x @ coef[regime]
        covariance[regime] = (residual.T * weights[regime].ravel()) @ residual / r[regime].sum()
    return coef, covariance


def gate(counts, slopes, crossings, min_slope):
    """Equation 14 for one cluster, by a general solver: the slopes, crossings and the value reached."""

    def loss(values):
        slope, offset = np.split(values, 2)
        return -(counts * log_kappa(slope, offset / slope, counts.shape[1])).sum()

    bounds = [(min_slope, None)] * len(slopes) + [(None, None)] * len(slopes)
    found = optimize.minimize(loss, np.r_[slopes, slopes * crossings], bounds=bounds, tol=1e-12)
    slope, offset = np.split(found.x, 2)
    return slope, offset / slope, -found.fun


def iterate(data, model, min_slope, x=None):
    """One whole iteration with Gaussian noise."""
    _, _, rho, r, weights = e_step(data, model, x=x)
    gates = [
        gate(*own, min_slope)[:2] for own in zip(r.sum(axis=2), model.slopes, model.crossings, strict=True)
    ]
    return MixtureParameters(rho.mean(axis=0), *np.swapaxes(gates, 0, 1), *regressions(data, r, weights, x))
