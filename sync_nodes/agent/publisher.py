"""An agent's own messages."""

from __future__ import annotations

from collections.abc import Callable

from sync_nodes.agent.exchange import Exchange
from sync_nodes.agent.pipeline import Pipeline, TickRecord
from sync_nodes.errors import DivergedError
from sync_nodes.samples import DIVERGED
from sync_nodes.wire.formats import AIRBORNE, ESTIMATE, INPUT, LATE_INPUT, STOP
from sync_nodes.wire.state_codec import StateWriter


class Publisher:
    """Serializes the state that the neighbours need, and the telemetry that analysis reads."""

    def __init__(
        self, pipeline: Pipeline, exchange: Exchange, send: Callable[[bytes], None]
    ) -> None:
        self._pipeline, self._exchange, self._send = pipeline, exchange, send
        settings = pipeline.settings
        law, self._is_pinned = settings.controller, settings.is_pinned
        self._own_omega = [] if law.common_omega else law.reject.omega
        self._unlearnt = [0.0] * law.reject.learn
        names = [
            f"reference.{channel}" for channel in pipeline.machine.plant.channels
        ] * self._is_pinned
        names += pipeline.machine.telemetry_names
        # A robot says that it has no pose, and so does any agent whose fault is to stop the fleet.
        # Any other agent with no output is silent.
        self._tells_stop = pipeline.shares_its_stops
        names += [STOP] * self._tells_stop
        names += [AIRBORNE] * settings.flies
        names += [f"omega.{k}" for k in range(len(self._own_omega))]
        names += [f"learnt.{k}" for k in range(law.reject.learn)]
        kinds = LATE_INPUT if pipeline.machine.acts_a_tick_late else INPUT, ESTIMATE
        control = [kind + channel for kind in kinds for channel in pipeline.machine.plant.channels]
        self._writer = StateWriter(exchange.form, names, control)

    def publish(self, record: TickRecord) -> None:
        """Send this tick's message, if there is to be one."""
        pipeline = self._pipeline
        speaks = pipeline.settings.lockstep if pipeline.is_down else self._tells_stop
        if not (pipeline.law.is_ready or speaks):
            return
        if not sum(map(abs, record.output)) < DIVERGED:
            raise DivergedError("the output diverged; `sync-nodes check` says what to change")
        telemetry = list(record.goal.reference) if self._is_pinned else []
        telemetry += record.telemetry
        telemetry += [record.stop_code] * self._tells_stop
        if pipeline.settings.flies:
            telemetry.append(float(not pipeline.machine.may_end))
        telemetry += self._own_omega
        if self._unlearnt:
            telemetry += (pipeline.law.learnt() + self._unlearnt)[: len(self._unlearnt)]
        control = *record.action.feedback.applied, *pipeline.law.estimate()
        self._send(self._writer.write(self._exchange.own_state(record), telemetry, control))
