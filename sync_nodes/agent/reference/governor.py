"""The reference governor: the stage that gives an agent a goal which the whole fleet can follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.reference.formation import Formation, Move
from sync_nodes.agent.reference.joint_source import JointReference
from sync_nodes.agent.reference.relay import Relay
from sync_nodes.agent.reference.sharing import Sharing, Situation, Unshared
from sync_nodes.agent.reference.source import Reference, TopicReference
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.formations import reshaping_time
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Limits


class Goal(NamedTuple):
    """Where an agent is to be: at its `offset` from the reference, and from its neighbours."""

    reference: Vector
    is_reference_known: bool
    offset: Vector  # in the shared frame
    velocity: Vector | None  # of the slot, to feed forward


class ReferenceGovernor:
    """Joins the reference to this agent's slot in the formation."""

    def __init__(
        self, settings: AgentSettings, reference: Reference | None, limits: Limits, channels: int
    ) -> None:
        self.formation = Formation([settings], channels, 1 / limits.bandwidth)
        self._settings, self._reference, self._limits = settings, reference, limits
        self._is_above_floor = bool(settings.reference and settings.reference.above_floor)
        self.is_reshaped = False  # by an order, rather than as planned

    def reset(self, neighbours: NeighbourTable) -> None:
        """Start the reference afresh. Changes of shape that have been ordered stay."""
        settings, reference = self._settings, self._reference
        channels = self.formation.offsets.shape[1]
        self.sharing: Sharing = Unshared(reference, settings.is_pinned)
        if settings.shares(settings.reference):
            self.sharing = Relay(settings, reference, self._limits, neighbours, channels)
        slots = np.reshape(settings.roles, (-1, channels))[:, :2]  # any of them may become ours
        told = (settings.reference and settings.reference.radius) or 0.0
        self.sharing.widen(
            max(self.formation.radii.item(), told, *np.linalg.norm(slots, axis=1).tolist())
        )

    def reshape(self, move: Move) -> None:
        """Take in a change of shape."""
        self.formation.add(move)
        self.is_reshaped = True
        self.sharing.widen(self.formation.radii.item())

    def move_slot(self, slot: Sequence[float], time: float) -> None:
        """Take this agent alone to another slot, from a time of driving on."""
        slots, limits = np.array([slot]), self._limits
        change = slots - self.formation.heading_for(time)
        self.reshape(
            Move(time, reshaping_time(change, limits.speed, limits.start_acceleration), slots)
        )

    def update(self, tick: Tick, situation: Situation, floor: float) -> Goal:
        """Return this tick's goal. `floor` is the z at which a drone last stood."""
        formation = self.formation
        formation.shape_at(tick.driven / self._settings.rate)
        centre = situation.output - formation.offsets.tolist()[0]
        centre = centre.with_z(centre.z - floor) if self._is_above_floor else centre
        point = self.sharing.update(tick, centre, situation, formation.spare_speed)
        if point.spine:
            formation.bend(point.spine, point.turn_rate)
        elif point.angle or formation.is_turned:
            formation.turn(np.array([point.angle]), np.array([point.turn_rate]))
        velocity = point.velocity
        if formation.velocity is not None:
            own = Vector(formation.velocity.tolist()[0])
            velocity = own if velocity is None else velocity + own
        position = point.position
        position = position.with_z(position.z + floor) if self._is_above_floor else position
        return Goal(position, point.is_known, Vector(formation.offsets.tolist()[0]), velocity)


def reference_for(agent: AgentSettings, channels: int) -> Reference | None:
    """Return what an agent knows of the reference by itself."""
    if not (settings := agent.reference):
        return None
    if agent.has_joints:
        return JointReference(agent, settings)
    follows_a_topic = settings.pinned and settings.topic
    reference = (
        TopicReference(agent, settings, channels)
        if follows_a_topic
        else Reference(settings, channels, 1 / agent.rate)
    )
    reference.allows_for_braking = agent.uses_full_model
    return reference
