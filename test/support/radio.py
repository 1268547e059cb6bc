"""Wi-Fi that loses messages in bursts."""

import math
from collections import defaultdict

import numpy as np


def bursts(rate, seed, seconds=0.3, every=5.0):
    """Return a `Rig.delay`, to be asked once a tick and link. Each link has gaps of its own."""
    rng, left = np.random.default_rng(seed), defaultdict(int)

    def delay(sender, listener):
        link = sender, listener
        left[link] -= 1
        if left[link] < 0 and rng.random() < 1 / (every * rate):
            left[link] = round(seconds * rate)
        return math.inf if left[link] > 0 else 0

    return delay
