"""A user's program that calls what 0.3.0 added to the Python API, and prints the answers."""

import json
import math

import sync_nodes

time = 1000.001


def clock():
    return time


class Point:
    """One agent, on a body that follows its commands at once."""

    def __init__(self, plant, size, **keys):
        reference = {"pinned": "r1", "position": [0, 0, 1][:size]}
        data = {"agents": 1, "rate": 20, "plant": plant, "reference": reference} | keys
        self.agent, self.position = sync_nodes.Controller(data, "r1", clock), [0.0] * size
        self.seen = []

    def run(self, seconds, before=lambda: None, after=lambda command: None, moves=True):
        global time
        for _ in range(round(seconds / self.agent.period)):
            time += self.agent.period
            self.agent.measure([*self.position, 0.0], stamp=time)
            before()
            command = self.agent.step().command
            after(command)
            for axis, speed in enumerate(command[: len(self.position)]):
                self.position[axis] += moves * speed * self.agent.period
            if len(self.position) > 2:
                self.position[2] = max(self.position[2], 0.0)
        status = self.agent.status()
        where = [round(part, 1) + 0.0 for part in self.position]
        self.seen.append([status["state"], status["reason"], status.get("flight"), where])


def drone():
    body = Point({"type": "quadrotor", "lag": 0, "command_delay": 0}, 3)
    body.run(1)
    body.agent.take_off()
    body.run(0.5, moves=False)
    body.run(8)
    body.agent.enable(True)
    body.run(2)
    body.agent.land()
    body.run(8)
    return body.seen


def robot():
    """It is driven toward a wall at x = 1, and then something holds its commands back."""
    plant = {"type": "holonomic", "lag": 0, "command_delay": 0}
    body = Point(plant, 2, obstacles={"radius": 0.2, "max_detour": 0})
    agent = body.agent

    def look(twist):
        cosines = [math.cos(math.radians(k)) for k in range(360)]
        ranges = [(1 - body.position[0]) / c if c > 0.2 else math.inf for c in cosines]
        agent.scan(ranges, 0.0, math.radians(1), stamp=time)
        agent.drive(twist)

    body.run(1)
    agent.enable(True)
    body.run(8, lambda: look((0.2, 0, 0, 0)), agent.applied)
    body.run(3, lambda: look((-0.2, 0, 0, 0)), lambda _: agent.applied((0, 0, 0, 0)), moves=False)
    agent.clear("r1")
    body.run(1)
    agent.clear("r1")
    body.run(0.1)
    return [*body.seen, b"/lab/r1/agent" in agent.diagnostics("lab")]


fractions = []
sync_nodes.check({"agents": 2, "plant": "holonomic", "duration": 5}, progress=fractions.append)
print(json.dumps({"drone": drone(), "robot": robot(), "progress": bool(fractions)}, indent=1))
