"""Telling robots that swing by themselves from robots that are pushed.

A loop that oscillates by itself needs no outside force: the commands, through a robot's usual lag,
account for all of the motion. Under a disturbance they do not.
"""

from __future__ import annotations

import numpy as np

from sync_nodes.analysis.spectrum import centred, phasors
from sync_nodes.control import Array
from sync_nodes.samples import RobotSamples

_LONGEST_LAG = 0.9  # seconds from a command to the motion
_LEAST_SWING = 0.02  # radians


def is_self_excited(outputs: Array, robots: RobotSamples, period: float, omega: float) -> bool:
    """Say whether the motion of (T, N, m) outputs at a frequency is the robots' own doing."""
    point, centre = (each[..., 0] + 1j * each[..., 1] for each in (outputs, robots.centres))
    facing, lever = np.exp(1j * robots.headings), point - centre
    velocity = np.gradient(point, period, axis=0)
    if robots.commands is not None:
        forward, left, _, turn = np.moveaxis(robots.commands, -1, 0)
        asked, agreement = (forward + 1j * left) * facing + 1j * turn * lever, 0.8
    else:  # wheels account for all but a sideways slip, if the robots do steer
        if np.abs(_both_axes(facing, period, omega)).max() < _LEAST_SWING:
            return False
        slip = (np.gradient(centre, period, axis=0) * facing.conj()).imag
        asked, agreement = velocity - 1j * slip * facing, 0.95
    busy = np.linalg.norm(_signals(asked)) * np.sqrt(2 / len(asked))
    seen, asked = (_both_axes(each, period, omega) for each in (velocity, asked))
    if np.linalg.norm(asked) < 0.5 * busy:  # only an overtone of the answer to something else
        return False
    response = complex(np.vdot(asked, seen)) / (float(np.linalg.norm(asked)) ** 2 or 1.0)
    explained = abs(response) * np.linalg.norm(asked) >= agreement * np.linalg.norm(seen)
    lag = -np.angle(response) / omega
    return bool(explained and 0.2 < abs(response) < 1.15 and -0.15 < lag < _LONGEST_LAG)


def _both_axes(vectors: Array, period: float, omega: float) -> Array:
    return phasors(_signals(vectors), np.arange(len(vectors)) * period, omega)


def _signals(vectors: Array) -> Array:
    return centred(np.hstack([vectors.real, vectors.imag]))
