"""The injector node."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import JointState

from sync_nodes.agent.diagnostics import Status
from sync_nodes.agent.supervisor.stops import Level
from sync_nodes.control.links import ticks_in
from sync_nodes.control.signals import Signal, Signals
from sync_nodes.errors import SettingsError
from sync_nodes.ros.io.diagnostics import READY, Diagnostics
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.start import StartGate
from sync_nodes.ros.runtime.timer import on_grid
from sync_nodes.samples import last_step
from sync_nodes.scenario import parameters
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.settings.section import Record
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.disturbance import block_writer
from sync_nodes.wire.formats import DISTURBANCE, period_of

_BLOCK, _LEAD = 0.5, 0.75  # seconds in a message, and by which it precedes its first sample
_MOST_SAMPLES = 500


class Injector(FleetNode[parameters.InjectorSettings]):
    """Sends each agent its disturbance, in stamped blocks ahead of time."""

    NAME = "injector"
    PARAMETERS = parameters.injector([])
    CHANGEABLE = ("disturbance.",)

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        self._signals = self._build(settings.disturbance)
        self._period = period_of(settings.rate)
        self._block = min(ticks_in(_BLOCK, settings.rate), _MOST_SAMPLES)
        self._lead = ticks_in(_LEAD, settings.rate)
        self._last_step = last_step(settings.duration, settings.rate)
        self._writer = block_writer(self._block, settings.channels)
        self._next_step = 0
        self._last_tick: int | None = None
        profile = qos.LOCKSTEP if settings.lockstep else qos.AHEAD
        self._outputs = [
            self.create_publisher(JointState, self.fleet_topic(f"{agent}/{DISTURBANCE}"), profile)
            for agent in settings.agents
        ]
        self._gate = StartGate(self, settings, self._send)
        self._diagnostics = Diagnostics(self, self._statuses)
        if not settings.lockstep:
            on_grid(self, NANOSECONDS // 8, self._send)

    def record_for(self, values: Mapping[str, Any]) -> Record[parameters.InjectorSettings]:
        return parameters.injector(
            parameters.NAMES.parse(values["agents"], "agents") if "agents" in values else []
        )

    def change(self, values: Mapping[str, Any]) -> None:
        signals = dict(self.settings.disturbance)
        # The lists of terms first, since their sizes are laid out anew for them.
        for name, value in sorted(
            values.items(), key=lambda item: not item[0].endswith(("omega", "time"))
        ):
            _, agent, key = name.split(".")
            parsed: Any = [] if value is None else parameters.SIGNAL.fields[key].parse(value, name)
            signals[agent] = signals[agent].changed(key, parsed, self.settings.channels)
        self._signals = self._build(signals)
        self.settings = replace(self.settings, disturbance=signals)

    def housekeep(self) -> None:
        had_monitor = self._gate.has_monitor
        if self._gate.run_start is None:
            self._gate.poll(all(output.get_subscription_count() for output in self._outputs))
        self._diagnostics.poll(urgent=self._gate.has_monitor and not had_monitor)

    def _build(self, signals: Mapping[str, Signal]) -> Signals:
        if not signals:
            raise SettingsError("agents is empty; name at least one")
        return Signals(signals, self.settings.channels, self.settings.rate, self.settings.seed)

    def _send(self) -> None:
        gate = self._gate
        if self.settings.lockstep:
            self._send_until(gate.horizon)
            if gate.horizon > self._last_step:  # the monitor has all that it wants
                self.finish()
        elif gate.run_start is not None:
            tick = self.now() // self._period
            if self._last_tick is not None and tick < self._last_tick - self._lead:
                gate.run_start += tick - self._last_tick  # time jumped back; the run goes on
                self._next_step = 0
            self._last_tick, step = tick, tick - gate.run_start
            self._next_step = max(self._next_step, step - self._block)
            self._send_until(step + self._lead)
            if step > self._last_step + self._lead:
                self.finish()

    def _send_until(self, step: int) -> None:
        while self._next_step <= min(step, self._last_step):
            stamp = ((self._gate.run_start or 0) + self._next_step) * self._period
            block = self._signals.sample(self._next_step, self._block)
            for i, output in enumerate(self._outputs):
                output.publish(
                    self._writer.write(stamp, [self._next_step, *block[:, i].ravel().tolist()])
                )
            self._next_step += self._block

    def _statuses(self) -> list[Status]:
        waiting = READY if self._gate.has_monitor else "waiting for the start"
        message = waiting if self._gate.run_start is None else "running"
        return [Status(Level.OK, message, {"sent_until_step": self._next_step})]


NODE = Injector
