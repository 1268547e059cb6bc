"""Drones' agents and watchdogs without DDS, each on a computer and a radio that can fail."""

import cmath
import math
import random
from collections import defaultdict, deque

from support.rig import Wired
from sync_nodes import Scenario
from sync_nodes.agent.flight.autopilot import TwistAutopilot
from sync_nodes.agent.flight.watchdog import FlightWatchdog
from sync_nodes.agent.timing.clock import Now
from sync_nodes.design.completion import complete
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.flight import read_report, write_report

EPOCH = 10**18  # ns


class Station:
    """One drone, its tracker, its agent and its watchdog.

    Attributes:
        fault: of its poses: mute, zeros, late, frozen or jump. With `cut`, the agent reaches
            neither the drone nor the watchdog on it.
        floor: the z that its poses give the floor.
    """

    def __init__(self, settings, body, floor, noise, seed):
        self.settings, self.body, self.floor, self._noise = settings, body, floor, noise
        self.fault, self.jump, self.clock, self.time = None, (0, 0, 0), 0.0, 0.0
        self.frozen_until, self.is_removed = 0.0, False
        self._random, self._poses, self._shown = random.Random(seed), deque(maxlen=60), None
        speed = settings.plant.vertical_speed
        link = TwistAutopilot(body.command, speed)
        self.watchdog = FlightWatchdog(link, settings.watchdog_timeout, speed)
        self.start()

    def start(self):
        self.wired, self.frozen_until = Wired(self.settings, self.now), 0.0
        self.agent, self.drone = self.wired.agent, self.wired.machine
        self._waiting, self._was_airborne = [], False

    @property
    def now(self):
        return Now(EPOCH + round((self.time + self.clock) * 1e9), self.time)

    @property
    def is_running(self):
        return self.wired.alive and self.time >= self.frozen_until

    @property
    def height(self):
        return self.body.position[2]

    @property
    def status(self):
        return self.agent.statuses(self.now)[0]

    def tell(self, hear):
        """Deliver an operator's message. While the agent is frozen, it waits in a queue."""
        self._waiting.append(hear)
        self._take_waiting()

    def move(self, seconds):
        self.time += seconds
        self.body.run(seconds)
        reading = None if self.is_removed else self._reading()
        if reading and any(reading.values[3:]):
            self.watchdog.see(reading.values[2])
        if reading and self.is_running and self.fault != "cut":
            self.drone.feed.take(reading, self.now)

    def think(self, run_start):
        """Run the agent and the watchdog. Return the agent's messages to its neighbours."""
        wired, is_linked = self.wired, self.fault != "cut"
        if self.is_running:
            self._take_waiting()
            if self.watchdog.is_landing and is_linked:
                self.drone.hear_watchdog(self.now)
            self.agent.on_clock(run_start, self.now)
            report = self.drone.report()
            if is_linked and (report.is_airborne or self._was_airborne):
                self.watchdog.hear(read_report(write_report(0, report)), self.time)
            self._was_airborne = report.is_airborne
        for command in wired.commands if is_linked else ():
            self.body.command(command)
        self.watchdog.step(self.time, self.time)
        sent, wired.outputs[:], wired.commands[:] = wired.outputs[:], [], []
        return sent

    def _take_waiting(self):
        while self.is_running and self._waiting:
            self._waiting.pop(0)(self)

    def _reading(self):
        x, y, z = (part + self._random.gauss(0, self._noise) for part in self.body.position)
        east, north, turn = self.settings.odom_origin or (0, 0, 0)
        xy, half = complex(x - east, y - north) * cmath.rect(1, -turn), (self.body.yaw - turn) / 2
        values = xy.real, xy.imag, z + self.floor, 0.0, 0.0, math.sin(half), math.cos(half)
        self._poses.append((self.time, values))
        time, values = self._poses[0 if self.fault == "late" else -1]
        if self.fault != "frozen" or not self._shown:
            self._shown = values
        values = self._shown
        if self.fault == "jump":
            values = (*(a + b for a, b in zip(values, self.jump, strict=False)), *values[3:])
        stamp = EPOCH + round((time + self.clock) * 1e9)
        reading = Reading(stamp, b"map", (0.0,) * 7 if self.fault == "zeros" else values)
        return None if self.fault == "mute" else reading


class Hall:
    """The whole fleet. The operator sends a heartbeat while `attends`.

    Attributes:
        delays: in ticks, by sender and listener; infinite for a link that is cut. A function gives
            the delay at each tick.
    """

    def __init__(self, data, bodies, floors=None, noise=0.001):
        plant = data["plant"] | {"external": True}
        members = agent_settings(complete(Scenario(data | {"plant": plant})))
        floors = floors or [0.0] * len(members)
        self.stations = {
            each.name: Station(each, body, floor, noise, f"{each.seed} {each.name}")
            for each, body, floor in zip(members, bodies, floors, strict=True)
        }
        self.period, self.ticks, self.attends = 1 / members[0].rate, 0, True
        self.delays, self._in_flight = {}, defaultdict(list)
        self.closest, self.on_tick = math.inf, lambda: None
        self._run_start = round(EPOCH / 1e9 / self.period) + 1

    def __getitem__(self, name):
        return self.stations[name]

    @property
    def time(self):
        return self.ticks * self.period

    def ask(self, request, *names):
        """Send take_off, land, kill, enable or disable to some drones, or to all."""
        hear = {
            "take_off": lambda each: each.agent.hear_takeoff(each.now),
            "land": lambda each: each.drone.land(),
            "kill": lambda each: each.drone.kill(),
            "enable": lambda each: each.agent.hear_enable(True, each.now),
            "disable": lambda each: each.agent.hear_enable(False, each.now),
        }[request]
        for name in names or self.stations:
            self[name].tell(hear)
            if request == "kill":  # the watchdog and the driver hear it too
                self[name].watchdog.kill()
                self[name].body.kill()

    def clear(self, name):
        for each in self.stations.values():
            each.tell(lambda station: station.agent.hear_clear(name, station.now))

    def cut(self, senders, listeners, delay=math.inf, both_ways=True):
        for pair in ((sender, listener) for sender in senders for listener in listeners):
            self.delays.update(dict.fromkeys([pair, pair[::-1]][: 1 + both_ways], delay))

    def run(self, seconds, until=lambda: False):
        """Return whether `until` came true in that time."""
        for _ in range(round(seconds / self.period)):
            if until():
                break
            self._tick()
        return until()

    def phases(self):
        return [each.drone.phases.phase.value for each in self.stations.values()]

    def _tick(self):
        self.ticks += 1
        for name, each in self.stations.items():
            each.move(self.period)
            if self.attends and each.is_running:
                each.agent.operator.hear_heartbeat(each.now)
            for raw in each.think(self._run_start):
                for listener in self.stations.keys() - {name}:
                    delay = self.delays.get((name, listener), 0)
                    delay = delay(self.ticks) if callable(delay) else delay
                    if delay < math.inf:
                        self._in_flight[self.ticks + delay].append((name, listener, raw))
        for name, listener, raw in self._in_flight.pop(self.ticks, ()):
            if (each := self[listener]).is_running and name in each.settings.neighbours:
                each.agent.hear_neighbour(each.settings.neighbours.index(name), raw, each.now)
        places = [each.body.position for each in self.stations.values() if not each.is_removed]
        gaps = (math.dist(place, other) for k, place in enumerate(places) for other in places[:k])
        self.closest = min([self.closest, *gaps])
        self.on_tick()
