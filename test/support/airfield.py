"""Drones' agents and watchdogs without DDS, on our own simple physics or on RotorPy."""

import math

import numpy as np

import sync_nodes
from support.floor import Floor
from support.sequences import LINK_FAULTS, Witness
from sync_nodes.agent.flight.autopilot import TwistAutopilot
from sync_nodes.agent.flight.watchdog import FlightWatchdog
from sync_nodes.scenario.formations import slots
from sync_nodes.simulation.physics import Physics

GAINS = {"law": "observer", "proportional": 0.25, "momentum": 0, "damping": 1, "bandwidth": 4}
POSE_FAULTS = ["mute", "cut", "late", "zeros", "jump", "frozen"]
OTHERS = ["kill", "restart", "freeze", "mend", "heal", "leave", "return", "disable", "enable"]
OTHERS += ["take_off", "land", "battery"]


def wind(strength=1.0, omega=0.8):
    """At strength 1: 2 m/s, a gust of 1 m/s along that, and 0.3 m/s of turbulence."""
    along = strength * np.array([0.894, 0.447, 0])
    return {
        "constant": (2 * along).tolist(),
        "sinusoids": [{"omega": omega, "amplitude": along.tolist()}] if omega else [],
        "turbulence": 0.3 * strength,
    }


def drones(count=3, air=None, offsets=None, starts=None, **changes):
    """A fleet on the ground below its slots. With `air`, a wind, it flies in RotorPy."""
    if offsets is None:
        offsets = np.pad(slots("circle", count, 1.0), ((0, 0), (0, 1))).tolist()
    world = {"pose_noise": 0.001, "pose_delay": 0.02, "command_delay": 0.02}
    world |= {"lag": 0.16} if air is None else {"simulator": "rotorpy", "wind": air}
    agents = {
        f"r{k + 1}": {"offset": list(offset), "initial": [*start[:2], 0, 0]}
        for k, (offset, start) in enumerate(zip(offsets, starts or offsets, strict=True))
    }
    data = {
        "rate": 25,
        "agents": agents,
        "world": world,
        "controller": GAINS,
        "reference": {"position": [0, 0, 1], "pinned": ["r1"], "weight": 4},
        "avoidance": {"distance": 0.3},
    }
    plant = {"type": "quadrotor", "lag": 0.08, "command_delay": 0.1} | changes.get("plant", {})
    return data | changes | {"plant": plant}


class Airfield(Floor):
    """`impact` is the greatest speed at which any drone has met the ground."""

    def __init__(self, data):
        self._scenario, self.sky, self.impact = sync_nodes.Scenario(data), None, 0.0
        self._landers, self._was_airborne = {}, {}
        super().__init__(data, standing=0.0)
        self.wind = [0.0, 0.0, 0.0]
        for member in self.members:
            link = TwistAutopilot(self.bases[member.name].command, member.plant.vertical_speed)
            timeout = member.watchdog_timeout
            self._landers[member.name] = FlightWatchdog(link, timeout, member.plant.vertical_speed)
        self.run(1)

    def make_bases(self):
        if not self._scenario.settings.simulator:
            return super().make_bases()
        self.sky = Physics(self._scenario, self.members, 0.0)
        return self.sky.bases

    def ask(self, request, *names):
        """Send take_off, land or kill to some agents, or to all."""
        for name in names or self.wired:
            if self[name].alive:
                getattr(self[name].machine, request)(*[self.now] * (request == "take_off"))

    def launch(self, enable=True):
        """Take off, and return once all are at their height."""
        self.enable(enable)
        self.ask("take_off")
        self.ticks_until(lambda: set(self.phases()) <= {"holding", "in_formation"})
        return self

    def phases(self):
        return [each.machine.phases.phase.value for each in self.wired.values()]

    def heights(self):
        return self.centres[-1, :, 2]

    def message(self, name):
        return self[name].agent.statuses(self.now)[0].message

    def before_agents(self):
        if self.sky:
            self.sky.step(self.time, [self.wind] * len(self.bases), self.time)
            self.impact = max(self.impact, *(drone.impact for drone in self.sky.world.drones))
        super().before_agents()
        for (*_, before), (*_, now) in zip(*self.paths[-2:], strict=True) if self.paths[1:] else ():
            if now < 0.02:
                self.impact = max(self.impact, (before - now) * 1e9 / self.period)

    def after_agents(self):
        for name, lander in self._landers.items():
            each = self[name]
            for command in each.commands[self._passed.get(each, 0) :]:
                self.pass_on(name, command)
            self._passed[each] = len(each.commands)
            if each.alive and (each.machine.is_airborne or self._was_airborne.get(each)):
                lander.hear(each.machine.report(), self.time)
                self._was_airborne[each] = each.machine.is_airborne
            lander.step(self.time, self.time)


def sequence(seed, rotorpy):
    """Return two to four drones that swap places or cruise, and up to five things that go wrong."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 5))
    places = np.pad(slots("circle", count, 1.2), ((0, 0), (0, 1)))
    swaps = rng.random() < 0.6
    data = drones(
        air=wind(rng.uniform(0, 1.5), rng.uniform(0.4, 2)) if rotorpy else None,
        offsets=(np.roll(places, count // 2, axis=0) if swaps else places).tolist(),
        starts=places.tolist(),
        seed=seed,
        safety={"operator_timeout": 0.5, "on_fault": "stop" if rng.random() < 0.3 else "continue"},
        network={"loss": 0.3 * (rng.random() < 0.3)},
        plant={"takeoff_height": 0.7},
    )
    data["reference"] |= {"position": [0, 0, 0.8], "velocity": [0.3 * (not swaps), 0, 0]}
    kinds = POSE_FAULTS * 2 + LINK_FAULTS + OTHERS
    steps = [
        (str(rng.choice(kinds)), f"r{rng.integers(count) + 1}", rng.uniform(0.1, 2.5))
        for _ in range(rng.integers(1, 6))
    ]
    return data, rng.uniform(0.5, 6), steps


def flaws_in_the_air(data, delay, steps):
    """Play a sequence, then let the operator leave. Judge it by true positions."""
    field = Airfield(data)
    witness, flaws = Witness(field, math.inf, seed=data["seed"]), []
    witness.run = field.run  # its own rules are for robots that stand when they are stopped
    field.enable(True)
    field.ask("take_off")
    field.run(delay)
    for what, name, seconds in steps:
        if what in ("take_off", "land"):
            field.ask(what)
        elif what == "battery":
            field[name].machine.autopilot.low_battery = "10% is left"
        witness.play(what, name, 10 * seconds)
    doomed = [
        k
        for k, (name, each) in enumerate(field.wired.items())
        if not each.alive
        or each.machine.autopilot.low_battery
        or any(kind in ("mute", "cut", "late", "zeros") for kind, *_ in field.bases[name].faults)
    ]
    for names, seconds, who in ((doomed, 8, "a drone with a fault"), (slice(None), 8, "a drone")):
        for _ in range(10 * seconds):
            field.run(0.1)
            if not (field.heights()[names] > 0.02).any():
                break
        else:
            flaws.append(f"{who} is left hovering")
        field.attends = False
    field.run(1.5)
    if (closest := field.closest()) < data["avoidance"]["distance"]:
        flaws.append(f"centres {closest:.2f} m apart")
    if field.impact > 0.5:
        flaws.append(f"a touchdown at {field.impact:.2f} m/s")
    return flaws, closest, field.impact
