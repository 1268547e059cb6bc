"""What all our nodes share: declared parameters, time, logging, and an orderly end."""

from __future__ import annotations

import inspect
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Empty

from sync_nodes.agent.timing.clock import Now, SimulatedClock
from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.process import StopRequest
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.transport import starting_ros
from sync_nodes.scenario.parameters import NodeSettings
from sync_nodes.settings.common import resolved
from sync_nodes.settings.parameter_files import Overrides, ros_values
from sync_nodes.settings.section import Record, leaves
from sync_nodes.terminal import wipe_line

_LINGER = 0.3  # seconds for the last messages to leave
_DISCOVERY = 4.0  # seconds that DDS may take to find a publisher
_REPEAT = 10.0  # seconds between repeats of one complaint

Settings = TypeVar("Settings", bound=NodeSettings)


@dataclass(slots=True)
class Beat:
    """Work for the start of each period of real time."""

    period: int  # nanoseconds
    work: Callable[[], None]
    last: int = -1  # the period in which it was last done


class FleetNode(Node, Generic[Settings]):
    """A node whose callbacks cannot take down the others in its process."""

    NAME: ClassVar[str]
    PARAMETERS: Record[Settings]
    RECORDS: ClassVar[bool] = False  # it must discover topics before it subscribes to them
    CHANGEABLE: ClassVar[tuple[str, ...]] = ()  # prefixes of parameters that may change live

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        remap = ["--ros-args", "-r", f"__ns:={namespace}"] if namespace else None
        with starting_ros():
            super().__init__(self.NAME, cli_args=remap)
        self.failed = False
        self.beats: list[Beat] = []
        self.unwatched: set[Any] = set()  # subscriptions that are read without the executor
        self.stop_request: StopRequest | None = None
        self.created = time.monotonic()
        self._simulated_clock = SimulatedClock(self.created)
        self.full_name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}"
        self.fleet_namespace = self.get_namespace().rstrip("/")
        self._finished_at: float | None = None
        self._complained: dict[str, float] = {}

        self.settings, self._record, ignored = overrides.settings_for(
            self.full_name, self.record_for
        )
        self.uses_sim_time = self.settings.use_sim_time
        self.set_parameters([Parameter("use_sim_time", value=self.uses_sim_time)])
        if ignored:
            self.warn(f"not parameters of this node: {', '.join(ignored)}")
        self._declare()
        self.add_on_set_parameters_callback(self._on_parameters)
        self.clock_offset = 0  # nanoseconds

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those that an executor is to watch."""
        return (each for each in super().subscriptions if each not in self.unwatched)

    def record_for(self, values: Mapping[str, Any]) -> Record[Settings]:
        """Return the parameters to declare, where they depend on the values given."""
        return self.PARAMETERS

    def change(self, values: Mapping[str, Any]) -> None:
        """Apply new values of changeable parameters, or raise."""

    def housekeep(self) -> None:
        """Do the slow work; called four times a second of real time."""

    def wind_down(self) -> bool:
        """Called over and over once the node is to end. Say whether it is safe to finish now."""
        return True

    def on_finish(self) -> None:
        """Leave the world safe. Called once, while topics still work."""

    def close(self) -> None:
        """Do what may take time, after every node in the process has finished."""
        self.destroy_node()

    def now(self) -> int:
        """Return ROS time in nanoseconds; 0 while simulated time is absent."""
        if not self.uses_sim_time:
            return time.time_ns() + self.clock_offset
        now: int = self.get_clock().now().nanoseconds
        return now and now + self.clock_offset

    def moment(self) -> Now:
        """Return the time on all clocks."""
        if self.uses_sim_time:
            return self._simulated_clock.read(self.now(), time.monotonic())
        return Now(self.now(), time.monotonic())

    def fleet_topic(self, name: str) -> str:
        """Resolve a name against the fleet's namespace."""
        return resolved(name, self.fleet_namespace)

    def on_request(self, name: str, action: Callable[[], None]) -> None:
        """Follow one of the fleet's topics of `Empty`, from a publisher of any reliability."""
        for profile in (qos.PLAIN, qos.SENSOR):  # both are volatile, so no stored request comes
            self.listen(Empty, self.fleet_topic(name), lambda _: action(), profile)

    def has_waited(self, seconds: float) -> bool:
        """Say whether so much real time has passed since this node was made."""
        return time.monotonic() > self.created + seconds

    def listen(
        self, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any, *, raw: bool = True
    ) -> Any:
        """Subscribe. By default the callback gets the serialized message."""

        def on_message(message: Any) -> None:
            self.guarded(callback, message)

        return self.create_subscription(kind, topic, on_message, qos, raw=raw)

    def every(self, seconds: float, work: Callable[[], None], *, ros_time: bool = False) -> Any:
        """Start a timer. The steady clock runs on while ROS time is absent, paused or set back."""
        clock = None if ros_time else Clock(clock_type=ClockType.STEADY_TIME)
        callback: Any = partial(self.guarded, work)
        # The events executor inspects a callback at every firing, and passes a TimerInfo to any
        # parameter that it finds. A ready-made empty signature is both quick and safe.
        callback.__signature__ = inspect.Signature()
        return self.create_timer(seconds, callback, clock=clock)

    def keep_time(self) -> float:
        """Do the work that is due. Return the system's time, in nanoseconds, when more will be."""
        due = math.inf
        for beat in self.beats:
            tick = self.now() // beat.period
            if tick != beat.last:
                beat.last = tick
                self.guarded(beat.work)
            due = min(due, (tick + 1) * beat.period - self.clock_offset)
        return due

    def guarded(self, work: Callable[..., None], *arguments: Any) -> None:
        """Do some work unless this node has finished. If it raises, the node fails."""
        if not self.obeys_stop():
            self._attempt(work, *arguments)

    def obeys_stop(self) -> bool:
        """Finish if that has been asked for and is safe. Return whether the node has finished."""
        is_asked = self.stop_request and self.stop_request.made
        if is_asked and self._finished_at is None and self.wind_down():
            self.finish()
        return self._finished_at is not None

    def _attempt(self, work: Callable[..., None], *arguments: Any) -> None:
        try:
            work(*arguments)
        except Exception as error:  # whatever it was, the robot must be stopped
            known = isinstance(error, SyncNodesError)
            self.fail(str(error) if known else f"{type(error).__name__}: {error}")
            self.finish()

    def fail(self, reason: str) -> None:
        """Log an error, and make the process's exit code say so."""
        self.failed = True
        self.warn(reason, error=True)

    def complain(self, key: str, message: str, *, error: bool = False) -> None:
        """Log a problem, at most once in a while of real time for each `key`."""
        now = time.monotonic()
        if now >= self._complained.get(key, 0.0):
            self._complained[key] = now + _REPEAT
            self.warn(message, error=error)

    def warn(self, message: str, *, error: bool = False) -> None:
        """Log a warning, or an error."""
        wipe_line()
        if error:
            self.get_logger().error(message)
        else:
            self.get_logger().warning(message)

    def poll(self) -> None:
        """Run `housekeep`."""
        if self.uses_sim_time and time.monotonic() > self.created + _DISCOVERY and not self.now():
            self.complain(
                "clock", "use_sim_time is set, but nothing has arrived on /clock; waiting"
            )
        self.guarded(self.housekeep)

    def finish(self) -> None:
        """Stop working."""
        if self._finished_at is None:
            self._finished_at = time.monotonic()
            self._attempt(self.on_finish)

    def may_exit(self) -> bool:
        """Say whether the process may end, as far as this node goes."""
        return self._finished_at is not None and time.monotonic() > self._finished_at + _LINGER

    def _declare(self) -> None:
        values = ros_values(self.settings)
        specs = dict(leaves(self._record, self.settings))
        declarations = []
        for name in specs | values:
            if name == "use_sim_time":  # rclpy has declared it
                continue
            spec = specs.get(name) or specs[name.rpartition(".")[0]]
            descriptor = ParameterDescriptor(
                description=spec.doc,
                additional_constraints=spec.kind(),
                read_only=not name.startswith(self.CHANGEABLE),
                dynamic_typing=True,  # so that 2 is as good as 2.0, and a value can be unset
            )
            declarations.append((name, values.get(name), descriptor))
        self.declare_parameters("", declarations)

    def _on_parameters(self, parameters: list[Any]) -> Any:
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            if values.pop("use_sim_time", self.uses_sim_time) != self.uses_sim_time:
                raise SettingsError("use_sim_time cannot change while the node runs")
            self.change(values)
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
