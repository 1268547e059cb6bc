"""Live agents without DDS: the test holds the clock, and carries the bytes."""

import itertools
import math
from collections import defaultdict

from support.bags import STORE, header, make, message
from sync_nodes import Scenario
from sync_nodes.agent.agent import Agent, Callbacks
from sync_nodes.agent.assembly import external_pipeline
from sync_nodes.agent.timing.clock import Now
from sync_nodes.analysis.status import FleetStatus
from sync_nodes.design.completion import complete
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.simulation.robot import simulation_of

START = 10**9  # ticks


def serialized(contents):
    return bytes(STORE.serialize_cdr(contents, contents.__msgtype__))


def odometry(stamp, pose, frame="map", quaternion=None):
    x, y, yaw = pose
    odom = message("Odometry", stamp, float(x), float(y))
    odom.header = header(stamp, frame)
    quaternion = quaternion or (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    odom.pose.pose.orientation = make("geometry_msgs/Quaternion", *quaternion)
    return serialized(odom)


class Wired:
    """One agent, and all that it has sent."""

    def __init__(self, settings, now):
        self.outputs, self.commands, self.warnings = [], [], []
        send = self.commands.append
        runs = (
            external_pipeline(settings, send) if settings.is_external else simulation_of(settings)
        )
        callbacks = Callbacks(self.outputs.append, lambda _, text: self.warnings.append(text))
        self.agent = Agent(runs, callbacks, now)
        self.pipeline, self.machine = self.agent.pipeline, self.agent.machine
        self.alive = True

    @property
    def drives(self):
        return any(self.commands[-1])


class Rig:
    """A fleet's agents. Each robot stays at its `poses` entry, and reports it before every tick."""

    def __init__(self, data, poses=None):
        self.members = agent_settings(complete(Scenario(data)))
        self.period = round(1e9 / self.members[0].rate)
        self.ticks, self.poses = 0, dict(poses or {})
        self.delays = {}  # by sender and listener, in ticks; infinite for a link that is cut
        self._in_flight = defaultdict(list)
        self.wired = {member.name: Wired(member, self.now) for member in self.members}

    def __getitem__(self, name):
        return self.wired[name]

    @property
    def now(self):
        return Now((START + self.ticks) * self.period, self.ticks * self.period / 1e9)

    def report(self, name, raw):
        self[name].machine.feed.hear(raw, self.now)

    def enable(self, value, latched=False):
        for each in self.wired.values():
            if each.alive:
                each.agent.hear_enable(value, self.now, latched)

    def tick(self, count=1):
        for _ in range(count):
            self.ticks += 1
            self.before_agents()
            living = {name: each for name, each in self.wired.items() if each.alive}
            before = {name: len(each.outputs) for name, each in living.items()}
            for each in living.values():
                each.agent.on_clock(START + 1, self.now)
            for listener, each in living.items():
                for link, name in enumerate(each.agent.settings.neighbours):
                    sent = self[name].outputs[before[name] :] if name in living else ()
                    if sent and (delay := self.delay(name, listener)) < math.inf:
                        self._in_flight[self.ticks + delay] += [(each, link, raw) for raw in sent]
            for each, link, raw in self._in_flight.pop(self.ticks, ()):
                if each.alive:
                    each.agent.hear_neighbour(link, raw, self.now)
            self.after_agents()

    def delay(self, sender, listener):
        delay = self.delays.get((sender, listener), 0)
        return delay(self.ticks) if callable(delay) else delay

    def cut(self, senders, listeners, delay=math.inf, both_ways=True):
        """`delay` is in ticks, or a function from the tick to that."""
        for pair in itertools.product(senders, listeners):
            self.delays.update(dict.fromkeys([pair, pair[::-1]][: 1 + both_ways], delay))

    def before_agents(self):
        for name, pose in self.poses.items():
            self.report(name, odometry(self.now.ros, pose))

    def after_agents(self):
        pass

    def ticks_until(self, condition, most=1000):
        """Tick until a condition holds, and return how many ticks that took."""
        for count in range(most + 1):
            if condition():
                return count
            self.tick()
        raise AssertionError(f"it did not happen within {most} ticks")

    def status(self):
        """What a console knows at its time 0, if it hears the agents that are alive."""
        status = FleetStatus("")
        for name, each in self.wired.items():
            rows = each.agent.statuses(self.now) if each.alive else []
            status.hear([s._replace(part=f"/{name}/agent {s.part}".strip()) for s in rows], 0)
        return status

    def reason(self, name):
        stop = self[name].pipeline.decision(self.now).stop or self[name].pipeline.last.action.wait
        return stop and stop.reason.label
