"""From agents' settings to their links: the weights, and how long things may take."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from sync_nodes.agent.bodies.base import Body
from sync_nodes.control import Array
from sync_nodes.control.laws.base import Member, Wiring
from sync_nodes.control.links import LinkTimeouts, ticks_in
from sync_nodes.plants.belief import believed_model
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import FleetWide

_HOLD = 0.2  # seconds for which an output difference is acted on without news


def link_timeouts(settings: FleetWide) -> LinkTimeouts:
    """Express an agent's link settings in ticks."""
    rate, timeout = settings.rate, settings.link_timeout
    return LinkTimeouts(
        history=ticks_in(timeout + settings.network.delay + settings.network.jitter, rate),
        hold=max(3, ticks_in(_HOLD, rate)),
        timeout=ticks_in(timeout, rate),
        ramp=ticks_in(settings.links.ramp, rate),
    )


def wiring_of(
    members: Sequence[AgentSettings],
    body: Body,
    owner: Array,
    listeners: Array,
    timeouts: LinkTimeouts,
) -> Wiring:
    """Return what the law needs to know. The `listeners` each get a link to the target."""
    channels, reference = len(body.plant.channels), members[0].reference
    to_target = [(reference and reference.weight) or 1.0] * channels * len(listeners)

    def by_link(weights: Sequence[list[float]]) -> Array:
        """Spread weights, which may be omitted or the same on all channels, to (E, m)."""
        flat: list[float] = []
        for given, member in zip(weights, members, strict=True):
            count = len(member.neighbours)
            given = given or [1.0] * count
            flat += given if len(given) > count else [w for w in given for _ in range(channels)]
        return np.reshape(flat + to_target, (-1, channels))

    return Wiring(
        [Member(m.controller, m.leader, m.zeta, m.name) for m in members],
        body.period,
        owner=np.r_[owner, listeners],
        weights=by_link([member.weights for member in members]),
        internal_weights=by_link([member.internal_weights or member.weights for member in members]),
        oldest=timeouts.history + timeouts.timeout,
        lead=body.lead(),
        model=partial(believed_model, body.plant, body.period),
    )
