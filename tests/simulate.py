"""Small systems with known answers, for the tests of the library."""

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.signal import lfilter


def ou_trajectory(length, dt, seed=0):
    """dX = −X dt + √2 dW, by its exact transition."""
    noise = np.random.default_rng(seed).standard_normal(length)
    noise[1:] *= np.sqrt(-np.expm1(-2 * dt))
    return lfilter([1], [1, -np.exp(-dt)], noise)


def linear_pairs(drift, count, dt, seed=0):
    """Independent stationary pairs of dX = drift X dt + dW."""
    rng, origin = np.random.default_rng(seed), np.zeros(len(drift))
    x = rng.multivariate_normal(origin, linear_law(drift, origin, 1e3)[1], count)
    return x, x @ expm(drift * dt).T + rng.multivariate_normal(
        origin, linear_law(drift, origin, dt)[1], count
    )


def linear_law(drift, state, time):
    """Its mean and covariance, `time` after one state."""
    flow, stationary = expm(drift * time), solve_continuous_lyapunov(drift, -np.eye(len(drift)))
    return flow @ state, stationary - flow @ stationary @ flow.T


def paths(step, start, length):
    """A list of trajectories, one from each entry of `start`."""
    states = [np.asarray(start, float)]
    for _ in range(length - 1):
        states.append(step(states[-1]))
    return list(np.swapaxes(states, 0, 1))
