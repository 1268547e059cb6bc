"""Plays faults on a floor of robots, and judges what they truly do."""

import math

import numpy as np

from support.floor import Floor, ring, with_usual_gains
from sync_nodes.agent.supervisor.stops import Reason
from sync_nodes.scenario.formations import slots

POSE_FAULTS = ["mute", "cut", "late", "zeros", "jump", "frozen", "blocked"]
LINK_FAULTS = ["pair", "one_way", "partition", "deaf", "unheard", "flap", "delay", "blackout"]
OTHERS = ["kill", "restart", "freeze", "mend", "leave", "return", "disable", "enable"]
LATCHED = {"pose_jump", "not_moving", "wrong_way", "no_operator", "frozen", "fleet_stop"}
OBSERVER = {"law": "observer", "proportional": 0.125, "momentum": 0, "damping": 1, "bandwidth": 4}


def break_links(floor, rng, names, places, what, name):
    """Faults of a pair mostly hit the robot that is opposite, and else the nearest."""
    i = names.index(name)
    others = [other for other in names if other != name]
    gaps = np.delete(np.linalg.norm(places - places[i], axis=1), i)
    half = len(names) // 2
    other = names[i + half if i < half else i - half]
    other = others[gaps.argmin()] if rng.random() < 0.3 else other
    if what == "partition":
        side = [name, *(each for each in others if each != other and rng.random() < 0.5)]
        floor.cut(side, sorted(set(names) - set(side)))
    elif what in ("deaf", "unheard"):
        floor.cut(*[(others, [name]), ([name], others)][what == "unheard"], both_ways=False)
    elif what == "flap":
        down, up = rng.integers(2, 40), rng.integers(1, 8)
        ends = others if rng.random() < 0.5 else [other]
        floor.cut([name], ends, lambda tick: math.inf if tick % (down + up) < down else 0)
    elif what == "delay":
        floor.cut([name], [other], int(rng.integers(2, 40)), both_ways=rng.random() < 0.5)
    elif what == "blackout":
        floor.cut(names, names)
    else:
        floor.cut([name], [other], both_ways=what == "pair")


class Witness:
    """Plays the steps, and keeps its own account of who may move and how far each has.

    A faulty robot may drive a `runaway` further, and a pose jumps by `jump`; both in metres.
    """

    def __init__(self, floor, runaway=0.25, jump=0.9, seed=0):
        self.floor, self.names = floor, list(floor.wired)
        self.barred = set(self.names)  # until the operator enables them
        self.budget = {}  # metres that a faulty robot may still drive
        self.left_at = None
        self._runaway, self._sizes = runaway, {"late": 2.0, "jump": jump}
        self._rng = np.random.default_rng(seed)

    def play(self, what, name, tenths):
        floor = self.floor
        if what in POSE_FAULTS and not floor.bases[name].faults:
            floor.fault(name, what, self._sizes.get(what, 0.0))
            self.budget.setdefault(name, self._runaway)
        elif what in LINK_FAULTS:
            break_links(floor, self._rng, self.names, floor.centres[-1], what, name)
        elif what == "heal":
            floor.delays.clear()
        elif what in ("kill", "restart"):
            self.silence(name)
            if what == "restart":
                floor.restart(name)
                floor[name].agent.hear_enable(True, floor.now, latched=True)
        elif what == "freeze" and floor[name].alive:
            self.silence(name)
            self.run(1.0)
            floor[name].alive = True
        elif what == "mend":
            floor.mend(name)
            self.budget.pop(name, None)
        elif what in ("leave", "return"):
            floor.attends = what == "return"
            self.left_at = None if floor.attends else self.left_at or floor.time
        elif what == "disable":
            floor.enable(False)
            self.barred |= set(self.names)
        elif what == "enable":
            self.enable()
        self.run(tenths / 10)

    def silence(self, name):
        self.floor[name].alive = False
        self.barred.add(name)
        self.budget.setdefault(name, self._runaway)

    def enable(self):
        """An operator does not enable a robot whose pose is false, but mends that first."""
        floor = self.floor
        floor.enable(False)
        self.barred |= set(self.names)
        for name, base in floor.bases.items():
            if any(kind in ("jump", "frozen") for kind, *_ in base.faults):
                floor.mend(name)
        self.run(0.6)
        floor.enable(True)
        self.barred = {name for name in self.names if not floor[name].alive}
        faulty = [name for name in self.names if floor.bases[name].faults or name in self.barred]
        self.budget = dict.fromkeys(faulty, self._runaway)

    def run(self, seconds):
        floor = self.floor
        for _ in range(round(seconds * 1e9 / floor.period)):
            floor.tick()
            before, now = floor.paths[-2:]
            if self.left_at and floor.time > self.left_at + 0.51:
                self.barred |= set(self.names)
            for i, name in enumerate(self.names):
                each = floor[name]
                if name in self.budget:
                    self.budget[name] -= math.dist(before[i], now[i])
                    assert self.budget[name] > 0, f"{name} runs away"
                if each.alive and each.drives:
                    assert name not in self.barred, f"{name} moves unasked"
                elif each.alive and floor.reason(name) in LATCHED:
                    # The short wait after an enable has the same label, and may end by itself.
                    stop = each.pipeline.decision(floor.now).stop
                    if stop.reason is not Reason.FLEET_STOP_PENDING:
                        self.barred.add(name)


def crowd(kind, count, speed, swaps, preset="good", rate=10, seed=0, **changes):
    """Robots on a circle. The first `swaps` pairs change places; with none, all drive at a fence.

    They reach `speed` in a second. `kind` is unicycle, holonomic or drone.
    """
    rng, size = np.random.default_rng(seed), 2 + (kind == "drone")
    acceleration = max(speed, 0.5)
    plant = {"type": "unicycle", "hold": "centre", "max_turn_rate": 1.8}
    if kind != "unicycle":
        plant = {"type": "holonomic", "dimension": size}
    plant |= {"max_speed": speed, "max_acceleration": acceleration}
    places = np.pad(slots("circle", count, 0.6 + 1.5 * speed), ((0, 0), (0, size - 2)))
    if size > 2:  # on a slanting circle, so that some meet one above the other
        places = places @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    offsets, half = places.copy(), count // 2
    for k in range(min(swaps, half)):
        offsets[[k, k + half]] = places[[k + half, k]]
    direction = rng.normal(size=size)
    velocity = (not swaps) * 0.8 * speed * direction / np.linalg.norm(direction)
    toward = offsets - places if swaps else np.tile(velocity, (count, 1))
    yaws = np.arctan2(toward[:, 1], toward[:, 0]) + rng.uniform(-0.3, 0.3, count)
    side = np.abs(places).max() + 0.2 + speed * rng.uniform(0.3, 3)
    data = ring(preset, 1, count, seed=seed, rate=rate, formation=None) | {
        "agents": {
            f"r{k + 1}": {"initial": [*places[k], yaws[k]], "offset": offsets[k]}
            for k in range(count)
        },
        "world": {"preset": preset, "max_acceleration": acceleration},
        "reference": {
            "position": [0] * size,
            "velocity": velocity,
            "pinned": [f"r{seed % count + 1}"],
            "max_lead": 0.25 + speed,
        },
        "safety": {"operator_timeout": 0.5, "fence": {"min": [-side] * size, "max": [side] * size}},
    }
    data["plant"] = {key: data["plant"][key] for key in ("lag", "command_delay")} | plant
    return with_usual_gains(data) | changes


def play_in_a_crowd(data, steps, seed):
    """Return how close two centres truly come, and how far one gets beyond the fence."""
    speed, fence = data["plant"]["max_speed"], data["safety"]["fence"]
    # It notices within 0.5 s and two ticks, answers within 0.4 s, and then brakes.
    runaway = max(0.25, 1.1 * speed + speed**2 / (2 * data["plant"]["max_acceleration"]))
    witness = Witness(Floor(data, standing=0.6), runaway, jump=0.9 + 2 * speed, seed=seed)
    witness.enable()
    witness.run(0.5 + seed % 8 / 10)
    witness.floor.ticks_until(lambda: any(each.drives for each in witness.floor.wired.values()), 30)
    for what, robot, tenths in steps:
        witness.play(what, witness.names[robot % len(witness.names)], tenths)
    witness.run(4)
    return witness.floor.closest(), np.abs(witness.floor.centres).max() - fence["max"][0]
