"""The agent node."""

from __future__ import annotations

import time
from functools import partial

from rclpy.duration import Duration
from sensor_msgs.msg import JointState

from sync_nodes.agent.inbox import Inbox
from sync_nodes.agent.peer import Peer
from sync_nodes.agent.rehearsal import Outages
from sync_nodes.control import Array
from sync_nodes.plants.robot import Robot
from sync_nodes.plants.unicycle import Unicycle
from sync_nodes.ros.bodies import Body, ExternalBody
from sync_nodes.ros.io.diagnostics import ERROR, OK, READY, WARN, Diagnostics, Status
from sync_nodes.ros.io.enable import Enable
from sync_nodes.ros.link_health import LinkHealth
from sync_nodes.ros.pace import Pace
from sync_nodes.ros.robot_body import RobotBody
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.start import StartGate
from sync_nodes.ros.runtime.timer import GridTimer
from sync_nodes.ros.targets import Input, Reference
from sync_nodes.samples import last_step
from sync_nodes.scenario import consistency, parameters
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.wire.disturbance import DisturbanceBuffer
from sync_nodes.wire.formats import DISTURBANCE, DOWN, DRIVING, HELD, OUTPUT

_SETTLING_IN = 3.0  # seconds in which a missing measurement is only discovery at work


class Agent(FleetNode):
    """Publishes its output, hears its neighbours, and runs the law at a fixed rate."""

    NAME = "agent"
    PARAMETERS = parameters.AGENT

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        model, plant = consistency.build_models(settings)
        consistency.check_agent_parameters(settings, model, plant)
        self.fleet_namespace = self.fleet_namespace.removesuffix(f"/{settings.name}")
        self._external = bool(settings.plant.get("external"))
        self._lockstep: bool = settings.lockstep
        channels = len(plant.channels)

        self._body = Body()
        if self._external:
            self._body = (
                RobotBody(self, plant) if isinstance(plant, Robot) else ExternalBody(self, channels)
            )
        self._reference = (
            Reference(self, channels) if settings.reference and settings.reference.pinned else None
        )
        self._input = Input(self, channels) if settings.plant.type == "average" else None
        self._has_centre = isinstance(plant, Unicycle)
        extras = {"reference": self._reference, "input": self._input, "centre": self._has_centre}
        names = [
            f"{extra}.{c}" for extra, wanted in extras.items() if wanted for c in plant.channels
        ]
        self._peer = Peer(settings, model, plant, names)

        self._last_step = last_step(settings.duration, settings.rate)
        self._outages = Outages(settings)
        self._pace = Pace(self, self._peer)
        self._link_health = LinkHealth(self._peer)
        self._running = self._down = self._known = self._ready = False
        self._target: Array | None = None
        self._averaged: Array | None = None
        self._connect()

    def _connect(self) -> None:
        settings, peer = self.settings, self._peer
        state = qos.LOCKSTEP if self._lockstep else qos.NEIGHBOUR
        self._output = self.create_publisher(
            JointState, self.fleet_topic(f"{settings.name}/{OUTPUT}"), state
        )
        self._neighbour_topics = {}
        for inbox in peer.inboxes:
            topic = self.fleet_topic(f"{inbox.sender}/{OUTPUT}")
            subscription = self.listen(JointState, topic, partial(self._on_neighbour, inbox), state)
            self._neighbour_topics[inbox.sender] = subscription.topic_name
        self._disturbances = DisturbanceBuffer(len(peer.form.channels), peer.period)
        self._disturbed = not self._external if settings.disturbed is None else settings.disturbed
        if self._disturbed:
            topic = self.fleet_topic(f"{settings.name}/{DISTURBANCE}")
            self.listen(
                JointState,
                topic,
                self._on_disturbance,
                qos.LOCKSTEP if self._lockstep else qos.AHEAD,
            )
        autostart = not self._external if settings.autostart is None else settings.autostart
        self._enable = Enable(self, autostart, self._on_disable)
        self._gate = StartGate(self, self._step_while_possible)
        self._diagnostics = Diagnostics(self, self._statuses)
        if not self._lockstep:
            self._timer = GridTimer(self, peer.period, self._on_tick)

    # What drives the ticks: the clock, or in lockstep the arrival of all that a tick needs.

    def _on_tick(self, due: int) -> None:
        peer = self._peer
        if not self._running:
            self._try_to_begin(due)
        elif self._pace.went_back(due):
            self.get_logger().warning("time jumped back; starting again from the initial state")
            for inbox in peer.inboxes:
                inbox.reset()
                inbox.skew.lags.clear()
            self._begin(due, peer.step + 1)
        if self._running:
            for _ in range(self._pace.owed(due, self._enable.is_on)):
                self.guarded(self._advance)
        self._body.send()

    def _step_while_possible(self) -> None:
        if not self._lockstep:
            return
        peer = self._peer
        if not self._running:
            self._begin(0, 0)
        while (
            peer.step < min(self._gate.horizon, self._last_step)
            and all(inbox.newest >= peer.tick for inbox in peer.inboxes)
            and (self._disturbances.until > peer.tick or not self._disturbed)
        ):
            self._pace.ticks += 1
            self._advance()

    def _try_to_begin(self, due: int) -> None:
        starts = [inbox.run_start for inbox in self._peer.inboxes if inbox.run_start is not None]
        start = (
            self._gate.run_start if self._gate.run_start is not None else min(starts, default=None)
        )
        if start is not None and start <= due:
            just_now = due - start <= self._peer.timeouts.timeout
            self._begin(*((start, 0) if just_now else (due, due - start)))

    def _begin(self, tick: int, step: int) -> None:
        self._running = True
        self._peer.begin(tick, step)
        self._known = self._body.sense(
            self._peer.group, tick * self._peer.period, self._enable.is_on
        )
        self._announce()

    # One tick.

    def _advance(self) -> None:
        """Act on the last tick's messages, which have had a whole period to arrive."""
        peer, body, enabled = self._peer, self._body, self._enable.is_on
        was_known, disturbance = self._known, self._disturbances.at(peer.tick)
        self._known = body.sense(peer.group, (peer.tick + 1) * peer.period, enabled)
        held = self._down or not (enabled and was_known and self._known) or self._is_blocked()
        command = peer.control(self._target, enabled=enabled, held=held, deaf=self._down)
        if self._averaged is not None:
            disturbance = disturbance + self._averaged
        if not held:
            body.act(peer.group, command, disturbance)
        elif self._external or (was_known and not self._down):
            body.rest(peer.group, disturbance)
        self._announce()

    def _announce(self) -> None:
        peer, group = self._peer, self._peer.group
        was_down, self._down = self._down, self._outages.is_down(peer.step)
        if was_down and not self._down:
            peer.restart()
        group.observe(peer.tick, self._body.measured)
        extras: list[float] = []
        if self._reference:
            self._target = self._reference.at(peer)
            extras += self._target.tolist()
        if self._input:
            self._averaged = self._input.at(peer)
            self._known = self._averaged is not None
            extras += [] if self._averaged is None else self._averaged[0].tolist()
        if self._has_centre:
            extras += group.x[0, :2].tolist()

        if not self._known:  # better dropped by the neighbours than followed blindly
            peer.valid_from = peer.tick + 1
        elif not self._down:
            self._output.publish(peer.tell(DRIVING if self._enable.is_on else HELD, extras))
        elif self._lockstep:
            self._output.publish(peer.tell(DOWN, extras))
        if peer.step >= self._last_step:
            self.finish()

    def _is_blocked(self) -> bool:
        return self._external and (self._body.must_hold() or self._peer.is_alone())

    # Messages.

    def _on_neighbour(self, inbox: Inbox, raw: bytes) -> None:
        inbox.receive(raw, self._pace.receipt_time())
        self._step_while_possible()

    def _on_disturbance(self, raw: bytes) -> None:
        start = self._peer.tick - self._peer.step if self._running else self._gate.run_start
        self._disturbances.receive(raw, None if self._lockstep else self.now(), start)
        self._step_while_possible()

    def _on_disable(self) -> None:
        self._body.stop()
        self._body.acknowledge()

    # Slow work.

    def housekeep(self) -> None:
        was_ready = self._ready
        if self._gate.run_start is None and not self._running:
            self._gate.poll(found := not self._undiscovered())
            listeners = len(self._peer.inboxes) + 1  # the monitor is one
            self._ready = (
                found
                and self._gate.has_monitor
                and self._output.get_subscription_count() >= listeners
            )
        if self._external or self.settings.autostart is False:
            self._enable.poll()
        self._body.housekeep()
        self._diagnostics.poll(urgent=self._ready and not was_ready)

    def _undiscovered(self) -> list[str]:
        return [
            name
            for name, topic in self._neighbour_topics.items()
            if not self.count_publishers(topic)
        ]

    def _statuses(self) -> list[Status]:
        age = time.monotonic() - self.created
        overdue = age > self.settings.discovery_timeout
        level, message = self._condition(overdue)
        if age < _SETTLING_IN and message.startswith(("no publisher", "stale", "stopped")):
            level = OK
        pace = self._pace
        values = {
            "rate": pace.rate(),
            "step": self._peer.step,
            "late_ticks": pace.late,
            "skipped_ticks": pace.skipped,
        }
        links = self._link_health.statuses(overdue) if self._running and not self._down else []
        return [Status(level, message, values), *links]

    def _condition(self, overdue: bool) -> tuple[bytes, str]:
        if not self._running:
            if self._ready:
                return OK, READY
            waiting = self._undiscovered() or ["/clock" if not self.now() else "the start"]
            return WARN if overdue else OK, f"waiting for {', '.join(waiting)}"
        if self._down:
            return WARN, "stopped by the scenario's events"
        if trouble := self._body.trouble():
            return ERROR, trouble
        for feed in (self._input, self._reference):
            if trouble := feed.trouble() if feed else None:
                return WARN, trouble
        if self._disturbances.rejected:
            return WARN, "the injector's samples do not fit this plant; check its `channels`"
        if not self._enable.is_on:
            return OK, "standing still until fleet/enable is true"
        if self._is_blocked() and self._pace.ticks > self._peer.timeouts.hold:
            return WARN, "stopped: no neighbour is heard that is enabled"
        return OK, "running"

    def on_finish(self) -> None:
        self._body.stop()

    def may_exit(self) -> bool:
        # In lockstep a message that is still on its way would be waited for without end.
        acknowledged = (
            not self._lockstep
            or self.failed
            or self._output.wait_for_all_acked(Duration(nanoseconds=1))
        )
        return super().may_exit() and acknowledged

    def close(self) -> None:
        self._body.close()
        super().close()


NODE = Agent
