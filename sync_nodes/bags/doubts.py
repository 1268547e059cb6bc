"""What can be wrong with recorded poses, whether they come from topics, TF or merged bags."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sync_nodes.bags.series import Series
from sync_nodes.scenario.scenario import Scenario

_LEVEL = 0.25  # m by which ground robots' markers may differ in height


def doubts_about(series: Mapping[str, Series], scenario: Scenario | None, axes: int) -> list[str]:
    """Return every reason not to trust some agents' series, of which `axes` are measured."""
    doubts = [doubt for each in series.values() for doubt in each.doubts or each.rivalry()]
    if all(each.is_pose for each in series.values()):
        doubts += _other_frames(series, scenario) + _dropped_axis(series, axes)
    return doubts


def is_odometry(series: Mapping[str, Series], scenario: Scenario | None) -> bool:
    """Say whether the poses seem to rest on the wheels alone."""
    frames = {frame for each in series.values() for frame in each.frames}
    is_shared = scenario and frames == {scenario.settings.plant.shared_frame}
    return any("odom" in frame for frame in frames) and not is_shared


def _other_frames(series: Mapping[str, Series], scenario: Scenario | None) -> list[str]:
    """A robot's origin places its own poses, but not its ground truth."""
    unplaced = {
        name: each
        for name, each in series.items()
        if each.is_truth or not (scenario and scenario.settings.agents[name].odom_origin)
    }
    frames = {frame for each in unplaced.values() for frame in each.frames if frame}
    shared = ((scenario and scenario.settings.plant.shared_frame) or "").strip("/")
    if shared and frames - {shared} and not any(each.is_truth for each in unplaced.values()):
        return [f"poses are in {min(frames - {shared})!r}, which is not plant.frame, {shared!r}"]
    if len(frames) < 2 and not is_odometry(unplaced, scenario):
        return []
    shown = ", ".join(sorted(map(repr, frames))[:6])
    advice = "a scenario must give each robot's odom_origin, or plant.frame if that is shared"
    return [f"poses are in {shown}, which may not be one frame; {advice}"]


def _dropped_axis(series: Mapping[str, Series], axes: int) -> list[str]:
    """Say so if the agents differ along an axis that the scenario does not have."""
    for axis in range(axes, 3):
        ranges = [np.quantile(each.values[:, axis], [0.01, 0.99]) for each in series.values()]
        if (spread := np.ptp(ranges)) > _LEVEL:
            words = f"the scenario drops the {'xyz'[axis]} axis, which differs by {spread:.3g} m"
            return [f"{words}; if the tracker is y-up, set it to z-up, or leave out the scenario"]
    return []
