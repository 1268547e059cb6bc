"""How much it takes to simulate machines, each of which has an agent of its own."""

from __future__ import annotations

from sync_nodes.errors import SettingsError
from sync_nodes.scenario.robot_model import full_model_cause
from sync_nodes.scenario.scenario import Scenario

_MOST_LINKS, _MOST_MACHINES = 100_000, 5000  # either takes about half a gigabyte
_AN_AGENT, _A_LINK, _A_WALL = 2.5e-4, 1.5e-5, 2e-5  # s of CPU a tick
_A_SIMULATOR = 3.0  # times the agents' own


def refuse_if_too_large(scenario: Scenario) -> None:
    count, links = len(scenario.agents), _links(scenario)
    has_machines = full_model_cause(scenario.settings) or scenario.settings.has_joints
    if has_machines and (links > _MOST_LINKS or count > _MOST_MACHINES):
        raise SettingsError(
            f"{count:,} machines with {links:,} links are too many to simulate; the limits are "
            f"{_MOST_MACHINES:,} and {_MOST_LINKS:,}. Use fewer, or a sparser avoidance.hear"
        )


def cpu_seconds(scenario: Scenario, duration: float) -> float:
    """Guess the time that a simulation of machines takes, within a factor of three."""
    settings = scenario.settings
    agents = len(scenario.agents) * _AN_AGENT * (_A_SIMULATOR if settings.shares_a_simulator else 1)
    walls = len(scenario.scenery.walls) * _A_WALL * (settings.simulator == "irsim")
    return duration * settings.rate * (agents + _links(scenario) * _A_LINK + walls)


def _links(scenario: Scenario) -> int:
    return 2 * max(len(each.edges) for each in (*scenario.graphs, scenario.avoidance_graph) if each)
