"""Fleets under sinusoids of which no controller is told."""

import numpy as np

from support.floor import ring


def unknown_frequencies(seed, learn=2, drift=0.0, noise=0.0, duration=60):
    """Six integrators, each with two frequencies of its own. `drift` is a share in two minutes."""
    rng = np.random.default_rng(seed)

    def sinusoid():
        omega = rng.uniform(0.3, 4)
        return {
            "omega": omega,
            "amplitude": rng.uniform(0.1, 0.3),
            "phase": rng.uniform(-3, 3),
            "drift": omega * drift / 120 * rng.choice([-1, 1]),
        }

    signals = [
        {"constant": rng.uniform(-0.2, 0.2), "sinusoids": [sinusoid(), sinusoid()]}
        for _ in range(6)
    ]
    return {
        "seed": seed,
        "duration": duration,
        "agents": {f"r{k + 1}": {"disturbance": signal} for k, signal in enumerate(signals)},
        "plant": {"type": "integrator", "noise": noise},
        "controller": {"law": "observer", "reject": {"learn": learn}},
    }


def gusts(seed, speed=0.1, learn=1, preset="tb3", duration=70, **changes):
    """Five robots that are told their lag 30% wrong, each in a wind with a gust of its own."""
    rng = np.random.default_rng(seed)
    data = ring(preset, (0.7, 1.3)[seed % 2], spread=0.2, seed=seed, duration=duration)
    for agent in data["agents"].values():
        gust = {
            "omega": rng.uniform(0.4, 1.6),
            "amplitude": rng.uniform(0.015, 0.035, 2).tolist(),
            "phase": rng.uniform(-3, 3, 2).tolist(),
        }
        agent["disturbance"] = {
            "constant": rng.uniform(-0.02, 0.02, 2).tolist(),
            "sinusoids": [gust],
        }
    controller = {"law": "observer", "reject": {"learn": learn}}
    return (
        data
        | {"controller": controller, "reference": {"velocity": [speed, 0], "pinned": "r1"}}
        | changes
    )
