"""Seeded scenarios over every law, plant without lag, graph and reference; and how a run ends."""

import numpy as np

import sync_nodes
from support.fleets import final, random_edges, simulated

LAWS = ("observer", "node", "observer", "edge")


def random_fleet(seed, law=None):
    rng = np.random.default_rng(seed)
    law, count = law or LAWS[seed % 4], int(rng.integers(2, 8))
    plant, channels = _plant(rng, law)
    data = {
        "seed": seed,
        "rate": 20,
        "duration": 60,
        "agents": {f"r{k + 1}": {} for k in range(count)},
        "plant": plant,
        "graph": _graph(rng, law, count),
        "controller": {"law": law, "reject": {"omega": [rng.uniform(1, 3)]}} | _gains(rng, law),
        "disturbance": {"random": 0.1},
    }
    if law != "edge":
        data["network"] = {"delay": 0.05 * int(rng.integers(3))}
    if channels == 2 or rng.random() < 0.3:
        for k, agent in enumerate(data["agents"].values()):
            agent["offset"] = [0.5 * k] * channels
    if kind := int(rng.integers(3)):
        data["reference"] = {"pinned": "r1", "position": [0.3] * channels}
        data["reference"] |= {"velocity": [0.05] * channels} if kind == 2 else {}
    return data


def _plant(rng, law):
    kinds = ["integrator", "linear", "holonomic", "double_integrator", "goodwin"]
    kind = rng.choice(
        kinds, p=[0.3, 0.3, 0.15, 0.25, 0] if law == "observer" else [0.35, 0.3, 0.15, 0.05, 0.15]
    )
    if kind == "linear":
        order = int(rng.integers(1, 4))
        a, b = rng.normal(size=(order, order)), rng.normal(size=(order, 1))
        a -= (np.linalg.eigvals(a).real.max() + rng.uniform(-0.2, 1)) * np.eye(order)
        c = b.T + 0.3 * rng.normal(size=order)
        return {"type": "linear", "A": a, "B": b, "C": c, "external": rng.random() < 0.2}, 1
    return ({"type": "holonomic", "max_speed": 5}, 2) if kind == "holonomic" else (str(kind), 1)


def _graph(rng, law, count):
    edges = random_edges(rng, count)
    if law == "observer" and rng.random() < 0.5:
        turned = [[b, a, w] if rng.random() < 0.15 else [a, b, w] for a, b, w in edges]
        return (
            {"edges": turned, "directed": True}
            if rng.random() < 0.6
            else {"type": "cycle", "directed": True}
        )
    return {"edges": edges} if rng.random() < 0.6 else str(rng.choice(["cycle", "path", "star"]))


def _gains(rng, law):
    p = 10 ** rng.uniform(-0.6, 0.9)
    if law != "observer":
        return {"proportional": p, "internal": 10 ** rng.uniform(-0.5, 0.3)}
    if rng.random() < 0.15:
        return {}
    k = rng.choice([0, 0, p * p])
    return {
        "proportional": p,
        "momentum": k,
        "damping": rng.uniform(0.3, 3),
        "bandwidth": rng.uniform(2, 8),
    }


def ending(data):
    """`in step` if the error ends below 1% of its start; `apart` if it does not fall; `slow`."""
    try:
        result = simulated(data)
    except sync_nodes.SyncNodesError:
        return "apart"
    error = "reference_error" if "reference_error" in result.summary else "sync_error"
    values = result._errors[error].values
    if final(result, error) < 0.01 * max(values[:20].max(), 1.0):
        return "in step"
    return (
        "apart" if final(result, error) > 0.9 * values[len(values) // 3 :][:120].max() else "slow"
    )
