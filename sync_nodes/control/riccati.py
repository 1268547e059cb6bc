"""The Riccati equation of a Kalman filter, solved with NumPy alone."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array

_MOST_DOUBLINGS = 64


def steady_covariance(a: Array, c: Array, q: Array) -> Array:
    """Solve P = A P Aᵀ − A P Cᵀ (C P Cᵀ + I)⁻¹ C P Aᵀ + Q, by the doubling algorithm.

    Each pass joins two equal intervals of time into one. For such an interval, `a` is the map of
    the error, `information` is what its measurements tell of the first state, and `covariance` is
    what remains unknown of the last state. It raises `LinAlgError` if it does not converge.

    A random walk with steps of variance 1 has the golden ratio:

    >>> steady_covariance(np.eye(1), np.eye(1), np.eye(1)).round(6)
    array([[1.618034]])
    """
    information, covariance = c.T @ c, q
    for _ in range(_MOST_DOUBLINGS):
        joint = np.eye(len(a)) + information @ covariance
        carried = np.linalg.solve(joint, a.T)
        growth = _symmetric(a @ covariance @ carried)
        information = _symmetric(information + a.T @ np.linalg.solve(joint, information) @ a)
        covariance, a = covariance + growth, carried.T @ a
        if np.abs(growth).max() <= np.finfo(float).eps * np.abs(covariance).max():
            return covariance
    raise np.linalg.LinAlgError("the Riccati equation does not converge")


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2
