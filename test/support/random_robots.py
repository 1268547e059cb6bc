"""Seeded robot scenarios, from calm to wild."""

import numpy as np

from support.floor import ring


def random_robots(seed):
    rng = np.random.default_rng(seed)
    preset = str(rng.choice(["good", "tb3", "slow", "amcl"]))
    count = int(rng.choice([2, 3, 5], p=[0.5, 0.3, 0.2]))
    speed = float(rng.choice([0, 0.05, 0.1, 0.15]))
    gain = float(10 ** rng.uniform(-0.4, 0.9)) / (4 + min(count - 1, 2))
    return ring(
        preset,
        wrong=float(rng.choice([0, 0.4, 0.7, 1, 1.3, 2])),
        count=count,
        spread=0.2,
        seed=seed,
        rate=int(rng.choice([10, 20, 30], p=[0.4, 0.5, 0.1])),
        plant={
            "hold": str(rng.choice(["centre", "look_ahead"])),
            "max_speed": float(rng.choice([0.2, 0.26, 0.5])),
        },
        controller={"proportional": gain, "internal": gain * float(rng.uniform(0.35, 0.9))},
        reference={"velocity": [0, speed], "weight": 4, "pinned": ["r1"]},
        network={"delay": float(rng.choice([0, 0, 0.1]))},
    )
