"""A client and a fleet in stepped time, with loss on every topic. Judged by true positions."""

import random

import numpy as np

from support.floor import Floor, ring, with_usual_gains
from sync_nodes.analysis.status import FleetStatus
from sync_nodes.commanding import motions, requests
from sync_nodes.wire.diagnostics import read_diagnostics, write_diagnostics
from sync_nodes.wire.order import Order


def idle_fleet(count=3, **changes):
    """Robots on their slots, with a reference that any of them can lead."""
    plant = {"type": "holonomic", "max_speed": 1.0}
    data = with_usual_gains(ring("good", count=count, plant=plant, yaw=0.0))
    del data["plant"]["max_turn_rate"]
    return data | {"reference": {"position": [0, 0], "weight": 4}} | changes


class Client:
    """What `ConsoleNode` is to the commands. It also keeps every order that it has sent."""

    def __init__(self, floor, loss=0.0, seed=0):
        self.floor, self.status, self.orders = floor, FleetStatus(""), []
        self._random, self._loss = random.Random(seed), loss
        if loss:
            for pair in ((a, b) for a in floor.wired for b in floor.wired):
                floor.delays[pair] = lambda _: np.inf if self._random.random() < loss else 0
        self.wait(1)

    def now(self):
        return self.floor.time

    def enable(self, value):
        for agent in self._reached():
            agent.hear_enable(value, self.floor.now)

    def request(self, topic):
        for agent in self._reached():
            agent.machine.land() if topic.endswith("land") else agent.hear_takeoff(self.floor.now)

    def clear(self, name):
        for agent in self._reached():
            agent.hear_clear(name, self.floor.now)

    def order(self, text):
        self.orders += [text] * (text not in self.orders)
        for agent in self._reached():
            agent.hear_order(text)

    def reshape(self, message):
        for agent in self._reached():
            agent.hear_reshape(message)

    def wait(self, seconds):
        for _ in range(round(seconds / 0.2)):
            self.floor.run(0.2)
            for agent in self._reached():
                node, rows = f"/{agent.settings.name}/agent", agent.statuses(self.floor.now)
                texts = read_diagnostics(write_diagnostics(0, node, rows))
                heard = [
                    r._replace(part=n, values=v) for r, (n, v) in zip(rows, texts, strict=True)
                ]
                self.status.hear(heard, self.now())

    def do(self, steps, meanwhile=lambda: None, longest=120):
        """Return a command's outcome."""
        end = self.now() + longest
        while self.now() < end:
            try:
                self.feedback = next(steps)
            except StopIteration as stop:
                return stop.value
            meanwhile()
            self.wait(0.2)
        raise AssertionError(f"no outcome after {longest} s: {self.feedback}")

    def go(self, *points, meanwhile=lambda: None, **keys):
        return self.do(motions.move(self, Order(0, (), points, **keys)), meanwhile)

    def off(self, goal, names=None):
        """How far the worst robot truly is from its slot at a goal."""
        floor = self.floor
        return max(
            np.linalg.norm(
                floor.paths[-1][k][: len(goal)] - np.add(goal, each.pipeline.last.goal.offset)
            )
            for k, (name, each) in enumerate(floor.wired.items())
            if name in (names or floor.wired)
        )

    def _reached(self):
        living = (each.agent for each in self.floor.wired.values() if each.alive)
        return [agent for agent in living if self._random.random() >= self._loss]


def leader_of(floor):
    leads = (
        n for n, e in floor.wired.items() if e.alive and e.pipeline.governor.sharing.candidate.leads
    )
    return next(leads, None)


def run_mission(seed):
    """Give three orders, with 30% loss. Return what went wrong, and the outcomes."""
    draw = random.Random(seed)
    floor = Floor(idle_fleet(draw.choice([3, 4]), seed=seed, avoidance=None), standing=1.5)
    client, flaws, outcomes = Client(floor, 0.3, seed), [], []
    for _ in range(3):
        client.do(requests.enable(client))
        points = [[draw.uniform(-0.8, 0.8) for _ in "xy"] for _ in range(draw.choice([1, 2]))]
        trouble = draw.choice(["none", "none", "leader dies", "death", "restart", "all restart"])
        name, due = draw.choice(list(floor.wired)), [floor.time + draw.uniform(0, 3)]
        living = [name for name, each in floor.wired.items() if each.alive]

        def meanwhile(trouble=trouble, name=name, due=due):
            if floor.time > due[0]:
                due[0] = np.inf
                _cause(floor, trouble, name)

        outcomes.append(outcome := client.go(*points, meanwhile=meanwhile))
        survivors = [n for n in living if n not in outcome.agents and floor[n].alive]
        if outcome or outcome.message == "the others have arrived":
            if (off := client.off(points[-1], survivors)) > 0.05:
                flaws.append(f"{trouble}: {outcome}, but a robot is {off:.2f} m off")
        elif trouble == "none":
            flaws.append(f"with no fault: {outcome}")
        if (
            trouble in ("death", "leader dies")
            and outcome.state != "refused"
            and "arrived" not in outcome.message
        ):
            flaws.append(f"the route did not go on after a death: {outcome}")
        flaws += _moves_after_the_end(client, trouble)
        for name in [name for name, each in floor.wired.items() if not each.alive]:
            floor.restart(name)
        client.wait(1)
    return flaws, outcomes


def _cause(floor, trouble, name):
    if trouble in ("leader dies", "death"):
        floor[leader_of(floor) or name if trouble == "leader dies" else name].alive = False
    for each in {"restart": [name], "all restart": list(floor.wired)}.get(trouble, ()):
        floor.restart(each)


def _moves_after_the_end(client, trouble):
    """Every order that was ever sent comes again, as from a queue or a bag. None may act."""

    def references():
        return [e.pipeline.last.goal.reference for e in client.floor.wired.values() if e.alive]

    if "restart" in trouble:
        client.do(requests.enable(client))
    client.wait(2)
    before = references()
    for text in client.orders * 3:
        client.order(text)
    client.wait(2)
    moved = np.abs(np.subtract(references(), before)).max()
    return [f"{trouble}: the reference moved by {moved:.2f} m after the end"] * bool(moved > 0.02)
