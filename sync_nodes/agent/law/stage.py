"""The law, as a stage of one agent's pipeline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.law.linked import LinkedLaw, link_timeouts
from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.reference.governor import Goal
from sync_nodes.control import Array
from sync_nodes.control.laws.base import LawSettings, Observation
from sync_nodes.control.vector import Vector
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import DOWN
from sync_nodes.wire.state import AgentState

_GAIN_BLEND = 1.0  # s over which a change of gains takes effect
_THIS_AGENT = np.ones(1, bool)  # the law works on arrays of agents, with masks to select some


class Nominal(NamedTuple):
    """What the law asks for, before any limit."""

    command: Vector  # for a robot, a velocity in the shared frame
    error: Vector  # from where the law wants the agent to where it is; only robots need it
    slot_velocity: Vector  # the part of the command that is feedforward


class Feedback(NamedTuple):
    """What became of the nominal command. An error that it could not act on is no disturbance."""

    applied: Vector
    was_limited: bool = False  # `applied` is not what the law asked for
    is_off_model: bool = False  # the robot does not even move as `applied` says
    must_forget: bool = False  # what has been learnt has turned out to be no disturbance
    is_new_medium: bool = False  # as in the air after the floor: the frequencies may be others too


class LawStage:
    """The law compares values of one and the same tick, and a neighbour's take a tick to arrive.

    So `observe` keeps this tick's output and goal, and `command` acts on them at the next.

    Args:
        lead: ticks between an output and the effect of the answer to it.

    Attributes:
        is_ready: whether the last output was known.
    """

    def __init__(
        self, settings: AgentSettings, plant: Plant, lead: float, neighbours: NeighbourTable
    ) -> None:
        # A neighbour that is only avoided needs no link here, unless the links decide on range.
        self._has_range = settings.neighbour_range is not None
        kept = [k for k, row in enumerate(neighbours) if row.is_followed or self._has_range]
        member = settings.with_neighbours(kept)
        self._linked = LinkedLaw([member], plant, lead, link_timeouts(settings))
        self._law, self._links = self._linked.law, self._linked.links
        self._link_of, self._neighbours = {k: link for link, k in enumerate(kept)}, neighbours
        self._born = [0] * len(kept)  # of each neighbour, as last heard
        self._theirs = np.zeros(self._links.difference.shape[1:])
        self._theirs_flat = self._theirs.reshape(-1)  # a view
        self._zeros = Vector.zero(len(plant.channels))
        self._needs_error = settings.uses_full_model or settings.avoidance is not None
        self._decay = math.exp(-1 / (settings.rate * _GAIN_BLEND))
        self._nominal: Array | None = None
        self._before_retuning: Array | None = None
        self._blend: Array | None = None  # keeps the command smooth after a change of gains
        self._goal: Goal | None = None
        self.is_ready = False

    # A tick.

    def hear(self, neighbour: int, tick: int, sent: int, state: AgentState, to_us: bool) -> None:
        """Take in a neighbour's values of tick `sent`. `to_us`: its link report is about us."""
        if (link := self._link_of.get(neighbour)) is None:
            return
        is_useless = (
            state.mode == DOWN or state.is_on_detour or self._neighbours.rows[neighbour].is_deaf
        )
        if state.born != self._born[link] or is_useless:
            self._born[link] = state.born
            self._links.drop(link)
        if is_useless or sent < self._linked.valid_from.item():
            return
        values: list[float] = []
        outputs = state.output - state.gap if state.gap else state.output
        for output, offset, shared in zip(outputs, state.offset, state.law_state, strict=True):
            values += output - offset, *shared
        self._theirs_flat[:] = values
        self._links.hear(link, tick, sent, self._theirs)
        if self._has_range:
            self._linked.their_offsets[link] = state.offset
        if to_us:
            self._law.merge(link, state.link.growth)

    def command(self, tick: int) -> Nominal:
        """Return the command at `tick`, from the values of the tick before."""
        linked, goal = self._linked, self._goal
        if goal is None:  # this is the first tick
            return Nominal(self._zeros, self._zeros, self._zeros)
        if goal.is_reference_known:
            linked.hear_reference(tick - 1, goal.reference)
        nominal = linked.command(tick - 1, goal.velocity)
        self._nominal = nominal = nominal if self._blend is None else self._blended(nominal)
        if self._has_range:
            for row, is_distant in zip(self._neighbours, linked.is_distant.tolist(), strict=True):
                row.is_distant = is_distant
        error = self.error() if self._needs_error else self._zeros
        return Nominal(Vector(nominal.tolist()[0]), error, goal.velocity or self._zeros)

    def advance(self, feedback: Feedback) -> None:
        """Step the law's state, with anti-windup for what the plant did not follow."""
        if self._goal is None:
            return
        off_model = _THIS_AGENT if feedback.is_off_model else None
        frozen = _THIS_AGENT if feedback.was_limited else off_model
        self._law.advance(frozen, np.array([feedback.applied]), off_model)
        if feedback.must_forget or feedback.is_new_medium:
            self._law.forget(0)
        if feedback.is_new_medium:
            self._law.coast(0)

    def observe(
        self, tick: int, output: Vector, goal: Goal, is_known: bool, drift: Vector | None = None
    ) -> None:
        """Keep the values of `tick`. `drift` is how far disturbances have moved a robot so far."""
        self._goal, self.is_ready = goal, is_known
        reading = Observation(
            np.array([output]),
            None if is_known else _THIS_AGENT,
            None if drift is None else np.array([drift]),
        )
        self._linked.record(tick, reading, goal.offset)

    # Between ticks.

    def start_at(self, tick: int) -> None:
        """Begin at another tick than 0."""
        self._linked.start_at(tick)

    def restart(self, tick: int) -> None:
        """Empty the controller."""
        self._linked.restart(0, tick)

    def skip_to(self, tick: int, missed: int) -> None:
        """Carry the state through ticks that were `missed`."""
        self._law.coast(missed)
        self._links.drop(slice(None))
        self._linked.valid_from[0] = tick

    def retune(self, law: LawSettings) -> None:
        """Change the gains. The step that this would make in the command is spread over time."""
        self._law.retune(law)
        self._blend = self._before_retuning = self._nominal

    # Queries.

    def error(self) -> Vector:
        """Return the vector from where the law last wanted the agent to where it was."""
        return Vector(self._linked.error().tolist()[0])

    def estimate(self) -> list[float]:
        """Return the disturbance that the last command was to cancel."""
        return list(self._law.estimate().tolist()[0])

    def has_links(self) -> bool:
        """Say whether there is anything to measure an error against."""
        return bool(self._links.up.any())

    def shared_state(self) -> Sequence[Sequence[float]]:
        """Return, by channel, what the neighbours' laws need besides the output."""
        state: Sequence[Sequence[float]] = self._law.state.tolist()[0]
        return state

    def learnt(self) -> list[float]:
        """Return the frequencies that have been found."""
        return self._law.learnt(0)

    def link_state(self, neighbour: int) -> float:
        """Return the number that the law shares with one neighbour alone."""
        states, link = self._law.link_state, self._link_of.get(neighbour)
        return 0.0 if states is None or link is None else float(states[link])

    def link_figures(self, neighbour: int) -> dict[str, float]:
        """Return what the diagnostics should show of a link."""
        link = self._link_of.get(neighbour)
        return {} if link is None else self._law.link_figures(link)

    def _blended(self, nominal: Array) -> Array:
        if self._before_retuning is not None:
            self._blend, self._before_retuning = self._before_retuning - nominal, None
        assert self._blend is not None
        blend = self._blend * self._decay
        self._blend = blend if np.abs(blend).max() > 1e-12 else None
        return nominal + blend
