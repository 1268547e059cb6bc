"""The monitor node."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from sync_nodes.agent.diagnostics import Status
from sync_nodes.agent.supervisor.stops import Level
from sync_nodes.agent.timing.clock import Now
from sync_nodes.analysis.live import OutputTable, RobotLine, Row
from sync_nodes.analysis.status import FleetStatus
from sync_nodes.analysis.text import describe
from sync_nodes.control.links import ticks_in
from sync_nodes.errors import BagError, SettingsError
from sync_nodes.progress import Progress
from sync_nodes.ros.io.diagnostics import READY, Diagnostics, read_statuses
from sync_nodes.ros.io.markers import fleet_markers
from sync_nodes.ros.io.recording import Recording
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.polled import PolledSubscriptions
from sync_nodes.ros.runtime.timer import on_grid
from sync_nodes.samples import last_step
from sync_nodes.scenario import parameters
from sync_nodes.scenario.room import Scenery
from sync_nodes.scenario.stored import stored_settings
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.settings.section import plain, record
from sync_nodes.wire import formats
from sync_nodes.wire.cdr import JOINT_STATE, NANOSECONDS, JointWriter
from sync_nodes.wire.reshape import write_reshape

_NOTICE = NANOSECONDS  # between announcing the start and the start
_OVERTIME = 2 * NANOSECONDS  # to wait for the last outputs
_ROW_WINDOW = 0.3  # seconds
_MARKER_PERIOD = 0.1
_GATHERING = NANOSECONDS // 25  # between two looks at the outputs


class Monitor(FleetNode[parameters.MonitorSettings]):
    """Publishes the sync error, names missing agents, and records the run."""

    NAME = "monitor"
    PARAMETERS = parameters.MONITOR
    RECORDS = True
    CHANGEABLE = ("formation.",)

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        if not settings.agents or len(set(settings.agents)) < len(settings.agents):
            raise SettingsError("agents must name at least one agent, and each once")
        self._period = formats.period_of(settings.rate)
        self._last_step = last_step(settings.duration, settings.rate)
        window = qos.LOCKSTEP.depth if settings.lockstep else ticks_in(_ROW_WINDOW, settings.rate)
        self._table = OutputTable(len(settings.agents), window, lambda: self.moment().steady)
        self._silence = settings.usual_timeout
        self._awaited = {self.fleet_topic(agent): agent for agent in settings.agents}
        if settings.injector:
            self._awaited[self.fleet_topic("injector")] = "injector"
        self._start: int | None = 0 if settings.lockstep else None  # ROS time of step 0
        self._horizon = -1
        self._row: Row | None = None
        self._row_at = self._announced_at = self._markers_at = time.monotonic()
        self._watches_markers = self._ran_out = False
        self._progress = Progress(settings.title, patience=2.0)
        self._scenery = Scenery.from_stored(stored_settings(settings.scenario))
        self._robot_line = RobotLine(settings.agents)
        self._status = FleetStatus(self.fleet_namespace)
        # Read only if a change of shape is asked for.
        self._recent: deque[bytes] = deque(maxlen=3 * len(settings.agents) + 30)
        self._recording = Recording(self)
        self._polled = PolledSubscriptions(self, is_urgent=settings.lockstep)
        self._connect()
        if not (settings.lockstep or self.uses_sim_time):
            on_grid(self, min(_GATHERING, self._period * qos.STATE.depth // 4), self._gather)

    def _connect(self) -> None:
        lockstep, recording = self.settings.lockstep, self._recording
        state, ahead, usual = (qos.LOCKSTEP,) * 3 if lockstep else (qos.STATE, qos.AHEAD, qos.PLAIN)
        for number, agent in enumerate(self.settings.agents):
            topic = self.fleet_topic(f"{agent}/{formats.OUTPUT}")
            recording.add(topic, JOINT_STATE, state)
            self._polled.listen(JointState, topic, partial(self._on_output, number, topic), state)
            if self.settings.injector:
                recording.follow(
                    self.fleet_topic(f"{agent}/{formats.DISTURBANCE}"), JOINT_STATE, ahead
                )
        recording.add(formats.DIAGNOSTICS, "diagnostic_msgs/msg/DiagnosticArray", qos.DEEP)
        self.listen(DiagnosticArray, formats.DIAGNOSTICS, self._on_diagnostics, qos.DEEP)
        self._error_topic = self.fleet_topic(formats.SYNC_ERROR)
        recording.add(self._error_topic, JOINT_STATE, qos.PLAIN)
        self._errors = self.create_publisher(JointState, self._error_topic, qos.PLAIN)
        self._error_writer = JointWriter(formats.SYNC_ERROR_NAMES)
        self._markers = self.create_publisher(MarkerArray, self.fleet_topic(formats.MARKERS), 1)
        self._schedule = self.create_publisher(
            JointState, self.fleet_topic(formats.SCHEDULE), usual
        )
        self._schedule_writer = JointWriter(formats.SCHEDULE_NAMES)
        self._shapes = self.create_publisher(
            JointState, self.fleet_topic(formats.FORMATION), qos.STATIC
        )
        self._diagnostics = Diagnostics(self, self._statuses)

    def change(self, values: Mapping[str, Any]) -> None:
        if not values:
            return
        given = plain(self.settings.formation) | {
            k.rpartition(".")[2]: v for k, v in values.items()
        }
        wanted = record(parameters.NewShape).parse(given, "formation")
        if wanted.shape and self.settings.lockstep:
            raise SettingsError("nothing can change in lockstep, which repeats exactly")
        if wanted.shape:
            while self._recent:
                self._status.hear(read_statuses(self._recent.popleft()), time.monotonic())
            order = self._status.reshaped(wanted.shape, wanted.spacing, time.monotonic())
            self._shapes.publish(write_reshape(self.now(), *order))
        self.settings = replace(self.settings, formation=wanted)

    def _gather(self) -> None:
        self._polled.take_all()

    def _on_output(self, agent: int, topic: str, raw: bytes, arrival: Now) -> None:
        output = self._table.read(agent, raw)
        if output and self.settings.lockstep:
            self._recording.lockstep_stamp = output.stamp
        if output is None or output.is_up or output.stop:
            self._recording.write(topic, raw, arrival.ros)
        if output is None:
            return
        if self._start is None:  # the fleet is running already
            self._start = (arrival.ros // self._period - output.step) * self._period
        for row in self._table.rows(output.step):
            self._on_row(row)

    def _on_row(self, row: Row) -> None:
        self._row, self._row_at = row, time.monotonic()
        whole = math.nan if row.missing else row.error
        raw = self._error_writer.write(row.stamp, (whole, row.error, row.missing))
        self._errors.publish(raw)
        self._recording.write(self._error_topic, raw)
        if self._watches_markers and self._row_at > self._markers_at + _MARKER_PERIOD:
            self._markers_at = self._row_at
            silent = set(self._table.silent(self._silence))
            outputs = [None if i in silent else out for i, out in enumerate(self._table.latest)]
            seconds = row.step / self.settings.rate
            self._markers.publish(fleet_markers(self.settings, outputs, self._scenery, seconds))
        if row.step >= self._last_step and not self._is_flying():
            self._end()
        elif self.settings.lockstep and row.step + qos.LOCKSTEP_WINDOW // 2 > self._horizon:
            self._announce()

    def _on_diagnostics(self, raw: bytes) -> None:
        self._recent.append(raw)
        if self._start is not None:
            self._recording.write(formats.DIAGNOSTICS, raw)
            return
        for status in read_statuses(raw):
            if status.message == READY:
                self._awaited.pop(status.part.rpartition("/")[0], None)
                self._awaited.pop(status.part, None)

    def housekeep(self) -> None:
        settings, now, real = self.settings, self.now(), time.monotonic()
        self._table.excuse_if_frozen(self.moment().steady, self._silence)
        if (
            self._start is None
            and now
            and not self.moment().is_paused
            and (not self._awaited or self.has_waited(settings.discovery_timeout))
        ):
            if self._awaited:
                self.warn(f"starting without {', '.join(self._undiscovered())}: never discovered")
            self._start = (now + _NOTICE) // self._period * self._period
        if self._start is not None and (self._row is None or real > self._announced_at + 1):
            self._announce()
        self._recording.poll()
        self._watches_markers = self._markers.get_subscription_count() > 0
        self._diagnostics.poll()
        self._show_progress()
        if settings.lockstep:
            if real > self._row_at + settings.discovery_timeout:
                self.fail(
                    f"lockstep has stalled at step {self._table.closed + 1}, waiting for "
                    f"{self._laggards()}"
                )
                self.finish()
        elif (
            self._start is not None
            and now > self._start + self._last_step * self._period + _OVERTIME
            and not self._is_flying()
        ):
            self._gather()
            self._end()

    def _undiscovered(self) -> list[str]:
        """Of those not ready, name the absent ones; their neighbours are only waiting for them."""
        absent = [
            name
            for key, name in self._awaited.items()
            if name in self.settings.agents and not self.count_publishers(f"{key}/{formats.OUTPUT}")
        ]
        return absent or list(self._awaited.values())

    def _laggards(self) -> str:
        steps = [output.step if output else -1 for output in self._table.latest]
        last = [
            name
            for name, step in zip(self.settings.agents, steps, strict=True)
            if step == min(steps)
        ]
        return ", ".join(last) if min(steps) < max(steps) or min(steps) < 0 else "the injector"

    def _announce(self) -> None:
        assert self._start is not None
        self._announced_at = time.monotonic()
        elapsed = (self.now() - self._start) / NANOSECONDS
        if self.settings.lockstep:  # a horizon past the last step says that the run is over
            ahead = min(self._table.closed + qos.LOCKSTEP_WINDOW, self._last_step)
            self._horizon, elapsed = ahead + self._ran_out, 0.0
        self._schedule.publish(self._schedule_writer.write(self._start, (elapsed, self._horizon)))

    def _end(self) -> None:
        self._ran_out = True
        self._announce()
        self.finish()

    def _missing(self) -> list[str]:
        last = {i: self._table.latest[i] for i in self._table.silent(self._silence)}
        return [
            self.settings.agents[i]
            for i, out in last.items()
            if (not out or out.step < self._last_step)
            and not self._table.explains_itself(i, self._silence)
        ]

    def _show_progress(self) -> None:
        if row := self._row:
            error = "unknown" if math.isnan(row.error) else f"{row.error:.2e}"
            seen = self._robot_line(self._table.last_heard) or f"sync error {error}"
            note = f"t = {row.step / self.settings.rate:.1f} s, {seen}"
            if missing := self._missing():
                note += f" WITHOUT {', '.join(missing[:5])}"
            self._progress(
                min(row.step / self._last_step, 1) if self.settings.duration else None, note
            )
        else:
            self._progress(None, "is waiting for its agents")

    def _statuses(self) -> list[Status]:
        row, missing = self._row, self._missing()
        overdue = self.has_waited(self.settings.discovery_timeout)
        values = {
            "sync_error": None if missing or not row else row.error,
            "missing": ", ".join(missing),
        }
        status = Status(Level.OK, "all agents are heard", values)
        if row is None:
            status = Status(
                Level.WARN if overdue else Level.OK, f"waiting for {', '.join(missing)}", values
            )
        elif missing:
            status = Status(Level.ERROR, f"missing agents: {', '.join(missing)}", values)
        error = self._recording.error
        return [status, Status(Level.ERROR, error, {}, "bag")] if error else [status]

    def _is_flying(self) -> bool:
        """The landing belongs to the run."""
        is_over = self.settings.lockstep or self.moment().has_ended
        return not is_over and self._table.has_a_drone_in_flight(self._silence)

    def wind_down(self) -> bool:
        return not self._is_flying()

    def on_finish(self) -> None:
        self._progress.close()
        if not (self._ran_out or self.failed):
            self._gather()

    def close(self) -> None:
        try:
            if summary := self._recording.close():
                print(describe(summary), flush=True)
            missing = summary["missing"] if summary else []
            lost = [name for name in missing if name not in self.settings.stopped]
            if self._ran_out and lost:
                self.fail(f"the run ended without {', '.join(lost)}")
        except (BagError, OSError) as error:
            # A run that was stopped before it began has nothing to analyse, and has not failed.
            if self._row or self._ran_out:
                self.fail(str(error))
        if self._recording.error:
            self.fail(self._recording.error)
        super().close()


NODE = Monitor
