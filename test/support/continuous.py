"""The paper's equations in continuous time, written apart from the package."""

import numpy as np
from scipy.integrate import solve_ivp

from support.fleets import laplacian

RING = laplacian([["r1", "r2"], ["r2", "r3"], ["r3", "r4"], ["r4", "r1"]], 4)


def solve(derivative, start, time, tolerance=1e-10):
    span = (0, time[-1])
    return solve_ivp(
        derivative, span, start, "DOP853", time, rtol=tolerance, atol=tolerance / 100
    ).y.T


def goodwin_outputs(data, time, tolerance=1e-10):
    """Solve one of the Goodwin scenarios, given as plain YAML data."""
    agents, controller = list(data["agents"].values()), data["controller"]
    phi = np.array([agent.get("disturbance", {}).get("constant", 0) for agent in agents])
    follows = np.array([not agent.get("leader") for agent in agents])
    rates = controller.get("adaptive", {"alpha": 0, "beta": 0})
    incidence = np.eye(4) - np.roll(np.eye(4), 1, axis=1)

    def derivative(_, state):
        x1, x2, x3, zeta, p, n = state.reshape(6, 4)
        lp, li = (incidence.T * weights @ incidence for weights in (p, n))
        u = phi - lp @ x1 - follows * (li @ zeta)
        squared = (incidence @ x1) ** 2
        plant = [-0.5 * x1 + u + 1 / (1 + x3**20), 0.5 * (x1 - x2), 0.5 * (x2 - x3)]
        return np.concatenate([*plant, li @ x1, rates["alpha"] * squared, rates["beta"] * squared])

    x = np.array([agent["initial"] for agent in agents]).T.ravel()
    start = np.r_[x, [0] * 4, [controller["proportional"]] * 4, [controller["internal"]] * 4]
    return solve(derivative, start, time, tolerance)[:, :4]
