"""Seeded walkers among parked and driving robots, each paired with robots that ignore them."""

import cmath
import math
import random

import numpy as np

import sync_nodes
from support.floor import Floor
from support.rooms import room
from sync_nodes.wire.scan import Scan, write_scan

BODY, ROBOT, LEG = 0.2, 0.1, 0.06  # radii
MEETING = 8.0  # s into the run


def encounter(seed):
    """Someone passes within 0.6 m of where one robot would be, from any side."""
    draw = random.Random(seed)
    shape, count, spacing = draw.choice([("grid", 4, 0.8), ("line", 2, 1.2), ("line", 1, 1.0)])
    data = room([], shape, count, spacing, seed=seed, duration=MEETING + 3)
    if is_parked := seed % 2:
        data["reference"] = {"position": [0, 0], "weight": 4}
    heading, speed = cmath.rect(1, draw.uniform(0, math.tau)), draw.uniform(0.3, 1.5)
    slot = complex(*draw.choice(list(data["agents"].values()))["initial"][:2])
    target = slot + 0.6 * (not is_parked) + 1j * heading * draw.uniform(-0.6, 0.6)
    lead = min(MEETING, 5.0 / speed)
    start, velocity = target - heading * speed * lead, heading * speed
    walker = {"circle": [start.real, start.imag, BODY], "time": MEETING - lead}
    data["world"]["obstacles"] = [walker | {"velocity": [velocity.real, velocity.imag]}]
    data["duration"] += 1.0 / speed
    return data


def in_irsim(data):
    """Whether any robot was touched, by IR-SIM's contacts."""
    return bool(sync_nodes.simulate(data).summary["robots"]["contacts"])


class LegFloor(Floor):
    """A second model. Its lidar sees two legs that swing, takes 0.2 s, and stamps a scan's end."""

    def __init__(self, data):
        self._walker, self.gap = data["world"]["obstacles"][0], math.inf
        self._random, self._looks = np.random.default_rng(data["seed"]), bool(data["obstacles"])
        super().__init__(data | {"world": "tb3"}, standing=1.0)
        self.enable(True)

    def walker_at(self, time):
        seconds = time - 1.0 - self._walker["time"]
        start, velocity = complex(*self._walker["circle"][:2]), complex(*self._walker["velocity"])
        return (start + velocity * seconds if seconds > 0 else 1e3), velocity

    def before_agents(self):
        super().before_agents()
        places = np.array([base.pose.xy for base in self.bases.values()])
        self.gap = min(self.gap, np.abs(places - self.walker_at(self.time)[0]).min() - BODY - ROBOT)
        if self._looks and self.ticks % 4 == 0 and self.ticks > 4:
            for k, each in enumerate(self.wired.values()):
                each.machine.sensing.scans.hear(write_scan(self._scan(k)), self.now)

    def _scan(self, robot):
        """It shows the middle of its sweep."""
        places = np.array([complex(x, y) for x, y, _ in self.paths[-3]])
        centre, velocity = self.walker_at(time := self.time - 0.1)
        swing = 0.12 * math.sin(time * 5) + 0.09j
        legs = centre + np.array([swing, -swing]) * velocity / abs(velocity)
        things = np.append(legs, np.delete(places, robot)) - places[robot]
        radii = np.append([LEG, LEG], np.full(len(places) - 1, ROBOT))
        seen = (
            things / np.exp(1j * (self.headings[-3][robot] + np.radians(np.arange(360))))[:, None]
        )
        is_hit = (seen.real > 0) & (np.abs(seen.imag) < radii)
        ranges = np.where(is_hit, seen.real - np.sqrt(np.abs(radii**2 - seen.imag**2)), np.inf)
        ranges = ranges.min(axis=1) + self._random.normal(0, 0.01, 360)
        ranges[ranges > 3.5] = np.inf
        return Scan(self.now.ros, "", 0.0, math.radians(1), ranges, 0.12, 3.5, 0.2)


def with_legs(data):
    (floor := LegFloor(data)).run(data["duration"])
    return bool(floor.gap < 0)


def paired(seed, model):
    """Return whether there is a contact if the robots ignore the walker, and if they look."""
    data = encounter(seed)
    return model(data | {"obstacles": None}), model(data)
