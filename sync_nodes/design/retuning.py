"""Whether new gains are safe, as far as one running agent can tell."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sync_nodes.control.laws.base import Coupling, LawSettings
from sync_nodes.design.loop import MARGINAL
from sync_nodes.design.robot_loops import loops_of
from sync_nodes.design.variant import Design, loop_growth
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings


def refuse_unstable(settings: AgentSettings, plant: Plant, law: LawSettings) -> None:
    """Raise if `law` would make the fleet's quickest mode grow, were the neighbours to use it too.

    An agent does not know the graph. That mode's eigenvalue is at most twice its own weights' sum.
    """
    sampled, count = plant.sampled(1 / settings.rate), len(settings.neighbours)
    if sampled is None:
        return
    weights = (
        np.reshape(settings.weights or [1.0] * count, (count, -1)) if count else np.zeros((0, 1))
    )
    reference = settings.reference
    is_held = settings.is_pinned or settings.shares(reference)
    largest = 2 * weights.sum(axis=0).max() + is_held * ((reference and reference.weight) or 1.0)
    laplacian = largest * np.eye(len(sampled[2]))[None]
    robots = (
        [loop.as_believed() for loop in loops_of(settings, 0.0)]
        if settings.uses_full_model or settings.has_joints
        else []
    )
    delay = settings.network.delay + settings.network.jitter / 2
    now = Design(
        plant, settings.rate, settings.controller, delay, tuple(robots), settings.is_external
    )
    before, after = (
        loop_growth(each, Coupling(laplacian, laplacian)) for each in (now, replace(now, law=law))
    )
    if after > max(before, MARGINAL):
        raise SettingsError(
            f"the loop would be unstable, and grow at {after:.3g} /s; to change several gains "
            "at once, set them in one call, and try them first with `sync-nodes check`"
        )
