"""Drones' agents and watchdogs without DDS, on our own simple physics or on RotorPy."""

import numpy as np

import sync_nodes
from support.floor import Floor
from sync_nodes.agent.flight.autopilot import TwistAutopilot
from sync_nodes.agent.flight.watchdog import FlightWatchdog
from sync_nodes.scenario.formations import slots
from sync_nodes.simulation.physics import Physics

GAINS = {"law": "observer", "proportional": 0.25, "momentum": 0, "damping": 1, "bandwidth": 4}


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
            self.impact = max(self.impact, *(drone.impact for drone in self.sky.simulator.drones))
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
            report = each.machine.report()
            if each.alive and (report.is_airborne or self._was_airborne.get(each)):
                lander.hear(report, self.time)
                self._was_airborne[each] = report.is_airborne
            lander.step(self.time, self.time)
