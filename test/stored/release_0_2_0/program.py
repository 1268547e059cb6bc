"""A user's program that calls what 0.2.0 added to the Python API, and prints the answers."""

import cmath
import json
from pathlib import Path

import sync_nodes

HERE = Path(__file__).parent
time = 1000.001


def clock():
    return time


def tanks():
    """Two plants of the user's own, under unequal pushes."""
    global time
    data = {"agents": ["a", "b"], "plant": "integrator", "controller": {"proportional": 3}}
    levels, pushes = {"a": 1.0, "b": -1.0}, {"a": 0.3, "b": -0.1}
    agents = {name: sync_nodes.Controller(data, name, clock=clock) for name in levels}
    for tick in range(200):
        time += agents["a"].period
        messages = {}
        for name, agent in agents.items():
            agent.enable(tick > 5)
            agent.measure([levels[name]])
            (command,), messages[name] = agent.step()
            levels[name] += agent.period * (command + pushes[name])
        for agent in agents.values():
            for other in agent.neighbours:
                agent.receive(other, messages[other])
    return levels


def robot():
    """One robot's status, after each thing that can be done to it."""
    global time
    data = {
        "agents": 1,
        "plant": {"type": "unicycle", "lag": 0, "command_delay": 0},
        "reference": {"pinned": "r1", "position": [5, 0]},
        "safety": {"operator_timeout": 0.5},
    }
    agent, pose, seen = sync_nodes.Controller(sync_nodes.Scenario(data), "r1", clock), [0j, 0], []

    def run(seconds, measures=True, attends=True, rolls=True):
        global time
        for _ in range(round(seconds / agent.period)):
            time += agent.period
            if attends:
                agent.heartbeat()
            if measures:
                agent.measure((pose[0].real, pose[0].imag, pose[1]), stamp=time)
            step = agent.step()
            speed, _, _, turn = step.command
            pose[0] += cmath.rect(rolls * speed * agent.period, pose[1])
            pose[1] += rolls * turn * agent.period
        note(moves=any(step.command), publishes=isinstance(step.message, bytes))

    def note(**more):
        status = agent.status()
        seen.append([status["state"], status["reason"], sorted(status), more])

    note()
    run(0.2, attends=False)
    run(0.2)
    for word in (True, False, True):
        agent.enable(word)
        note()
        run(1)
    agent.reshape(b"")
    run(1, measures=False)
    run(1)
    run(3, rolls=False)
    agent.enable(False)
    agent.enable(True)
    run(1)
    run(1, attends=False)
    run(2)
    agent.enable(True)
    run(1)
    agent.measure((9, 9, 0), time + 0.001)
    note()
    return seen


bag = sync_nodes.analyze([HERE / "runs" / "robots" / "bag"], frames=(), time="header")
print(json.dumps({"tanks": tanks(), "robot": robot(), "bag": bag.summary["robots"]}, indent=1))
