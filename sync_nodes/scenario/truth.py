"""Where a scenario's true positions are to be found, and what its robots' own ones rest on."""

from __future__ import annotations

from sync_nodes.plants.vehicles.base import RobotSettings
from sync_nodes.scenario.schema import ScenarioSettings
from sync_nodes.wire.formats import GROUND_TRUTH
from sync_nodes.wire.run import Positions


def truth_sources(settings: ScenarioSettings) -> dict[str, tuple[str, bool]]:
    """Return each robot's topic, relative to the fleet's namespace, or frame; and if it is TF's."""
    sources = {}
    for name, agent in settings.agents.items():
        truth = agent.ground_truth or settings.ground_truth
        if settings.runs_simulator:
            sources[name] = f"{name}/{GROUND_TRUTH}", False
        elif truth and truth.topic:
            is_absolute = truth.topic.startswith("/")
            sources[name] = truth.topic if is_absolute else f"{name}/{truth.topic}", False
        elif truth and truth.frame:
            sources[name] = truth.frame.strip("/"), True
    return sources


def truth_labels(settings: ScenarioSettings) -> dict[str, str]:
    """Return the same as a bag's reader names them: only a topic begins with a slash."""
    return {
        name: source if is_frame else f"/{source.lstrip('/')}"
        for name, (source, is_frame) in truth_sources(settings).items()
    }


def own_positions(settings: ScenarioSettings) -> Positions | None:
    """Say what the centres in the agents' messages rest on; None if that is plain."""
    if settings.has_joints and not settings.is_external:
        return Positions.SIMULATED
    if not isinstance(settings.plant, RobotSettings):
        return None
    if not (settings.is_external or settings.simulator):
        return Positions.SIMULATED
    is_placed = any(agent.odom_origin for agent in settings.agents.values())
    return Positions.ODOMETRY if is_placed and not settings.flies else Positions.REPORTED
