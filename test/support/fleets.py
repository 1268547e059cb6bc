"""Scenarios for tests."""

import numpy as np
import pytest
import yaml

import sync_nodes


def integrators(**changes):
    """A ring of four that settles in seconds, under constants and a 3 rad/s sinusoid."""
    return {
        "agents": 4,
        "duration": 30,
        "plant": "integrator",
        "controller": {"proportional": 2.5, "internal": 1, "reject": {"omega": [3.0]}},
        "disturbance": {"random": 0.3},
    } | changes


def saved(folder, data, name="fleet"):
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(data, sort_keys=False))
    return path


def simulated(data):
    return sync_nodes.simulate(data)


def seen(result, since=0.0):
    """True centres and headings from a time on."""
    late = result.time >= since
    return result._robots.centres[late], result._robots.headings[late]


def swing(result, since):
    return np.degrees(np.ptp(seen(result, since)[1], axis=0).max())


def final(result, error="sync_error"):
    return result.summary[error]["final"]


def time_below(result, level):
    """When the sync error falls below a level for good."""
    assert result.sync_error[-1] < level
    return result.time[np.flatnonzero(result.sync_error >= level)[-1]]


def random_edges(rng, count):
    """A random tree with further random edges, so always connected."""
    pairs = {(int(rng.integers(k)), k) for k in range(1, count)}
    pairs |= {(i, k) for k in range(count) for i in range(k) if rng.random() < 0.3}
    return [[f"r{i + 1}", f"r{k + 1}", float(rng.uniform(0.5, 1.5))] for i, k in sorted(pairs)]


def laplacian(edges, count):
    matrix = np.zeros((count, count))
    for first, second, *weight in edges:
        ends = [int(first[1:]) - 1, int(second[1:]) - 1]
        matrix[np.ix_(ends, ends)] += (weight or [1])[0] * np.array([[1, -1], [-1, 1]])
    return matrix


def two_frequencies():
    """An averaging fleet whose filter is left to be designed."""
    inputs = [
        {
            "constant": k - 1.5,
            "sinusoids": [{"omega": w, "amplitude": 0.5 + k, "phase": k * w} for w in (1.0, 2.5)],
        }
        for k in range(4)
    ]
    return {
        "duration": 400,
        "plant": "average",
        "controller": {"reject": {"omega": [1.0, 2.5]}},
        "agents": {f"r{k + 1}": {"input": signal} for k, signal in enumerate(inputs)},
    }


def mostly_swept(*cases, quick=None):
    """Cases of which `make test` takes the first, or the `quick`, and a longer run the rest.

    That is `make safety` in a module that is marked `safety`, and otherwise `make release`.
    """
    quick = cases[:1] if quick is None else quick
    return [
        each if each in quick else pytest.param(each, marks=pytest.mark.sweep) for each in cases
    ]
