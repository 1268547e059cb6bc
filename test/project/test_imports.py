"""SciPy takes tens of megabytes, and seconds to import on a small computer."""

import pickle
import subprocess
import sys

import pytest

from support.floor import ring
from sync_nodes import Scenario
from sync_nodes.design.completion import complete
from sync_nodes.scenario.expansion import agent_settings

RUN = """
import pickle, sys, numpy
from sync_nodes.simulation.live_agents import LiveAgents

def scipy():
    return {name for name in sys.modules if name.startswith("scipy")}

fleet, at_start = LiveAgents(pickle.load(sys.stdin.buffer)), scipy()
for step in range(100):
    fleet.step(step, numpy.zeros((3, 2)))
assert all(any(agent.record.action.command) for agent in fleet.agents)
print(bool(at_start), bool(scipy() - at_start))
"""
OBSERVER = {"law": "observer", "reject": {"omega": [1.0], "learn": 1}}


@pytest.mark.parametrize(
    ("changes", "needs_scipy"),
    [
        ({}, False),
        ({"controller": OBSERVER}, False),
        ({"formation": {"shape": "circle", "assign": "nearest"}}, True),
    ],
)
def test_a_robot_imports_scipy_only_to_assign_slots_and_never_in_a_tick(changes, needs_scipy):
    members = agent_settings(complete(Scenario(ring(count=3, yaw=0.0, **changes))))
    run = subprocess.run(
        [sys.executable, "-c", RUN], input=pickle.dumps(members), capture_output=True
    )
    assert run.stdout.decode().split() == [str(needs_scipy), "False"], run.stderr.decode()
