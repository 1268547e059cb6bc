"""Random commands and faults for a fleet of drones, judged by the invariants of flight."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from support.airfield import GAINS, wind
from support.drone_bodies import Body, RotorPyBody
from support.flight_hall import Hall
from support.sequences import LINK_FAULTS, break_links

COMMANDS = ["take_off"] * 4 + ["enable"] * 3 + ["land", "disable", "clear", "clear", "kill"]
POSE_FAULTS = ["mute", "cut", "late", "zeros", "jump", "frozen"]
OTHERS = ["die", "restart", "restart", "freeze", "freeze", "clock", "updraught", "battery"]
OTHERS += ["mend", "mend", "heal", "heal", "leave", "return"]
DISTANCE, HOLD_TIMEOUT = 0.3, 3
ABOVE_THE_FLOOR, HARD = 0.05, 0.5  # m, m/s
_REACTION = 0.7  # s in which a drone that was already lifting may still leave the ground
_LONGEST_LANDING = 15  # s


class Outcome(NamedTuple):
    flaws: list
    closest: float
    impact: float  # the hardest of a drone that was not killed
    flights: int


def fleet(rng, seed, rotorpy):
    """Two to four drones that swap places or cruise, at different heights, over any floor."""
    count, has_origins = int(rng.integers(2, 5)), rng.random() < 0.4
    radius = rng.uniform(0.5, 0.8) / math.sin(math.pi / count)
    places = [cmath.rect(radius, math.tau * k / count) for k in range(count)]
    swaps, floor = rng.random() < 0.6, float(rng.choice([0, rng.uniform(-5, 5)]))
    slots = np.roll(places, count // 2 * swaps)
    height, zero = rng.uniform(0.4, 1.0), 0.0 if has_origins else floor
    ceiling = rng.uniform(0.3, 1.2) if rng.random() < 0.15 else math.inf
    data = {
        "rate": 25,
        "seed": seed,
        "agents": {
            f"r{k + 1}": {
                "offset": [slot.real, slot.imag, float(rng.choice([0, rng.uniform(0, 0.9)]))]
            }
            | ({"odom_origin": [place.real, place.imag, 0]} if has_origins else {})
            for k, (place, slot) in enumerate(zip(places, slots, strict=True))
        },
        "plant": {"type": "quadrotor", "lag": 0.08, "command_delay": 0.1}
        | {"takeoff_height": height, "hold_timeout": HOLD_TIMEOUT},
        "controller": GAINS,
        "reference": {"velocity": [0.3 * (not swaps), 0, 0], "weight": 4}
        | {"pinned": [f"r{rng.integers(count) + 1}"]},
        "avoidance": {"distance": DISTANCE},
        "network": {"loss": 0.3 * (rng.random() < 0.3)},
        "safety": {
            "operator_timeout": 0.5,
            "on_fault": str(rng.choice(["stop", *["continue"] * 3])),
        },
    }
    if rng.random() < 0.15:  # this ceiling is known
        data["safety"]["fence"] = {"min": [-9, -9, zero], "max": [9, 9, zero + rng.uniform(0.6, 2)]}
    air, breeze = wind(rng.uniform(0, 1.5), rng.uniform(0.4, 2)), rng.uniform(-0.04, 0.04, 2)
    bodies = []
    for place in places:
        if rotorpy:
            body = RotorPyBody((place.real, place.imag), air, seed, ceiling)
        else:
            yaw, lag = rng.uniform(-3, 3), rng.uniform(0.1, 0.2)
            body = Body((place.real, place.imag), yaw, lag, ceiling=ceiling)
            body.drift[:2] = breeze.tolist()
        bodies.append(body)
    return Hall(data, bodies, [rng.uniform(-5, 5) if has_origins else floor for _ in places])


class Judge:
    """Plays steps, and keeps its own account of who may leave the ground.

    Its operator keeps two rules. He mends a false pose before he answers its fault. And when he
    clears a drone that is on the floor, he carries it away.
    """

    def __init__(self, hall, rng):
        self.hall, self.names, self._rng = hall, list(hall.stations), rng
        self.flaws, self.impact, self.flights, self.log = [], 0.0, 0, []
        self._unanswered, self._killed = set(), set()
        self._may_lift_until = dict.fromkeys(self.names, -math.inf)
        self._was = dict.fromkeys(self.names, (False, False))  # in the air, and powered
        hall.on_tick = self._look

    def play(self, what, name, for_all=False):
        hall, rng, station = self.hall, self._rng, self.hall[name]
        chosen = self.names if for_all else [name]
        self.log.append(f"{hall.time:.2f} {what} {'all' if for_all else name}")
        if what in COMMANDS:
            self._command(what, chosen, "" if for_all else name)
        elif what in LINK_FAULTS:
            places = np.array([each.body.position for each in hall.stations.values()])
            break_links(hall, rng, self.names, places, what, name)
        elif what in POSE_FAULTS and not station.fault:
            station.fault, aside = what, cmath.rect(rng.uniform(1.2, 3), rng.uniform(-3, 3))
            station.jump = rng.permutation([aside.real, aside.imag, 0]).tolist()
            if what == "jump" and station.is_running and station.drone.feed.is_fresh(station.now):
                self._forbid(name, until_answered=True)
        elif what == "mend":
            station.fault = None
        elif what == "heal":
            hall.delays.clear()
        elif what in ("die", "restart"):
            station.wired.alive = False
            self._forbid(name)
            if what == "restart":
                station.start()
                self._unanswered.discard(name)  # a new process knows of no fault
        elif what == "freeze" and station.is_running:
            station.frozen_until = hall.time + float(rng.choice([0.25, 0.6, 1.2, 3, 8]))
        elif what == "clock":
            step = float(rng.choice([-3600, -3, -0.5, -0.1, 0.5, 3, 3600]))
            for each in chosen:
                hall[each].clock += step
        elif what == "updraught":
            speed = rng.uniform(0, 0.12)
            for each in chosen:
                hall[each].body.drift[2] = speed
        elif what == "battery":
            station.drone.autopilot.low_battery = "10% is left"
        elif what in ("leave", "return"):
            hall.attends = what == "return"

    def finish(self):
        """Those with a fault must land while the operator is there, and all once he has left."""
        stations = list(self.hall.stations.values())
        faulty = [
            each
            for each in stations
            if not each.wired.alive
            or each.drone.autopilot.low_battery
            or each.fault in ("mute", "cut", "late", "zeros", "frozen")
        ]
        for who, drones in (("a drone with a fault", faulty), ("a drone", stations)):

            def are_down(drones=drones):
                return not any(each.height or each.body.is_powered for each in drones)

            frozen = max(each.frozen_until for each in stations) - self.hall.time
            if not self.hall.run(max(frozen, 0) + _LONGEST_LANDING + HOLD_TIMEOUT, are_down):
                self._flaw(f"{who} is left hovering, or with its motors running")
            self.hall.attends = False
        self.hall.run(max(frozen, 0) + 1)  # none may rise again
        return Outcome(self.flaws, self.hall.closest, self.impact, self.flights)

    def _command(self, what, chosen, name):
        hall = self.hall
        if what == "clear":
            for each in chosen:
                if not hall[each].height:
                    hall[each].is_removed = True
                    hall[each].body.ceiling = 0.0
            hall.clear(name)
            return
        if what == "enable":
            hall.ask("disable", *chosen)
            if false := [hall[each] for each in chosen if hall[each].fault in ("jump", "frozen")]:
                for each in false:
                    each.fault = None
                hall.run(0.4)
            self._unanswered -= set(chosen)
        for each in chosen:
            if what == "take_off" and each not in self._unanswered and hall[each].wired.alive:
                is_heard = hall[each].frozen_until < hall.time + 1
                self._may_lift_until[each] = max(
                    self._may_lift_until[each], (hall.time + 7) * is_heard
                )
            elif what in ("land", "kill"):
                self._forbid(each, until_answered=what == "kill")
        self._killed.update(chosen if what == "kill" else ())
        hall.ask(what, *chosen)

    def _forbid(self, name, until_answered=False):
        until = max(self.hall.time, self.hall[name].frozen_until) + _REACTION
        self._may_lift_until[name] = min(self._may_lift_until[name], until)
        self._unanswered.update([name] * until_answered)

    def _look(self):
        if self.hall.closest < DISTANCE:
            self._flaw("two drones come too close")
        for name, each in self.hall.stations.items():
            (was_up, was_powered), body = self._was[name], each.body
            is_up = each.height > (0 if was_up else ABOVE_THE_FLOOR)
            self._was[name] = is_up, body.is_powered
            if is_up and not was_up:
                self.flights += 1
                self._killed.discard(name)
                if self.hall.time > self._may_lift_until[name]:
                    self._flaw(f"{name} leaves the ground unasked")
            if name in self._killed:
                continue
            if was_powered and not body.is_powered and each.height > ABOVE_THE_FLOOR:
                self._flaw(f"{name} is let go above the floor")
            if was_up and not is_up:
                self.impact = max(self.impact, body.impact)
                if body.impact > HARD:
                    self._flaw(f"{name} lands hard")

    def _flaw(self, text):
        if not any(text in flaw for flaw in self.flaws):
            self.flaws.append(f"{text} at {self.hall.time:.2f} s, after: {'; '.join(self.log)}")


def fly_sequence(seed, rotorpy=False):
    """Play one to eight steps. Most sequences begin with a take-off of some drones, or of all."""
    rng = np.random.default_rng(seed)
    hall = fleet(rng, seed, rotorpy)
    judge, kinds = Judge(hall, rng), COMMANDS + POSE_FAULTS + LINK_FAULTS + OTHERS
    hall.run(1)
    if rng.random() < 0.8:
        judge.play("enable", "r1", for_all=True)
    for name in judge.names:
        if rng.random() < 0.85:
            judge.play("take_off", name)
    hall.run(rng.uniform(0.1, 7))
    name = "r1"
    for _ in range(rng.integers(1, 9)):
        name = name if rng.random() < 0.4 else str(rng.choice(judge.names))
        judge.play(str(rng.choice(kinds)), name, for_all=rng.random() < 0.4)
        hall.run(float(rng.choice([rng.uniform(0, 0.6), rng.uniform(0.6, 3.5)])))
    return judge.finish()
