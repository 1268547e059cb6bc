"""The agent node."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.duration import Duration
from sensor_msgs.msg import JointState

from sync_nodes.agent.agent import Agent, Callbacks, Simulation
from sync_nodes.agent.assembly import external_pipeline
from sync_nodes.agent.diagnostics import Status
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.agent.machines.robot import Robot
from sync_nodes.agent.pipeline import CLOCK_PAUSED, Pipeline
from sync_nodes.agent.supervisor.stops import Level
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.laws import LAWS
from sync_nodes.design.retuning import refuse_unstable
from sync_nodes.errors import SettingsError
from sync_nodes.ros.autopilots import require_messages
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.io.diagnostics import READY, Diagnostics
from sync_nodes.ros.io.flight import FlightTopics, autopilot_of
from sync_nodes.ros.io.operator import OperatorTopics
from sync_nodes.ros.io.sources import Source, follow_mounts
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.polled import PolledSubscriptions
from sync_nodes.ros.runtime.start import StartGate
from sync_nodes.ros.runtime.timer import on_grid
from sync_nodes.scenario import parameters
from sync_nodes.scenario.idle_keys import idle_keys
from sync_nodes.settings.kinds import Numbers
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.settings.section import specs_of
from sync_nodes.simulation.robot import simulation_of
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.formats import DISTURBANCE, OUTPUT

_NO_SIM_TIME = "; /clock is published, so if this is a simulation, set use_sim_time"
_SLOW = 20  # Hz; below it, a bad pose would wait too long for the next tick


class AgentNode(FleetNode[parameters.AgentSettings]):
    """Publishes its output, hears its neighbours, and runs the law at a fixed rate."""

    NAME = "agent"
    PARAMETERS = parameters.AGENT
    CHANGEABLE = (
        "offset",
        *{f"controller.{gain}" for law in LAWS.values() for gain in law.LIVE_GAINS},
    )

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        topics = settings.plant.topics()
        self.fleet_namespace = self.fleet_namespace.removesuffix(f"/{settings.name}")
        self.clock_offset = round(settings.clock_offset * NANOSECONDS)
        for text in idle_keys(settings):
            self.warn(text)
        self._ready = False
        profile = qos.LOCKSTEP if settings.lockstep else qos.NEIGHBOUR
        self._output = self.create_publisher(JointState, self._topic_of(settings.name), profile)
        require_messages(getattr(settings.plant, "autopilot", None) if topics else None)
        self._commands = topics and Commands(self, topics.command)
        runs: Pipeline | Simulation
        if commands := self._commands:
            runs = external_pipeline(settings, commands.send, autopilot_of(self, commands))
        else:
            runs = simulation_of(settings)
        callbacks = Callbacks(self._output.publish, self.complain)
        self._agent = agent = Agent(runs, callbacks, self.moment())

        self._polled = polled = PolledSubscriptions(self, is_urgent=settings.lockstep)
        self._sources: list[Source] = []
        # A simulated machine's measurements are on no topic.
        if topics or not (settings.uses_full_model or settings.has_joints):
            self._follow_sensors()
        if agent.pipeline.reference and (feed := agent.pipeline.reference.feed):
            self._sources.append(Source(self, feed, self.fleet_topic(feed.topic)))
        self._flight = FlightTopics(self, agent, self._commands) if settings.flies else None
        hear = self._hear_in_lockstep if settings.lockstep else agent.hear_neighbour
        self._neighbour_topics = {
            name: polled.listen(JointState, self._topic_of(name), partial(hear, link), profile)
            for link, name in enumerate(settings.neighbours)
        }
        if settings.is_disturbed:
            ahead = qos.LOCKSTEP if settings.lockstep else qos.AHEAD
            topic = self._topic_of(settings.name, DISTURBANCE)
            self.listen(JointState, topic, self._on_disturbance, ahead)
        self._operator = OperatorTopics(self, agent)
        self._gate = StartGate(self, settings, self._step_if_in_lockstep)
        self._diagnostics = Diagnostics(self, self._statuses)
        if not settings.lockstep:
            on_grid(self, agent.exchange.period, self._on_clock)

    def change(self, values: Mapping[str, Any]) -> None:
        pipeline, now = self._agent.pipeline, self._agent.pipeline.settings
        if values and now.lockstep:
            raise SettingsError("nothing can change in lockstep, which repeats exactly")
        specs = {f"controller.{k}": v for k, v in specs_of(type(now.controller)).items()}
        specs["offset"] = Numbers(length=len(pipeline.machine.plant.channels))
        gains = {name.rpartition(".")[2]: specs[name].parse(v, name) for name, v in values.items()}
        slot = gains.pop("offset", None)
        if gains:
            law = replace(now.controller, **gains)
            refuse_unstable(now, pipeline.machine.plant, law)
            pipeline.retune(law)
        if slot:
            pipeline.governor.move_slot(slot, self._agent.exchange.driven_time)
        self._diagnostics.poll(urgent=bool(values))

    def _follow_sensors(self) -> None:
        """Subscribe to all that the machine reports."""
        machine, polled = self._agent.machine, self._polled
        if feed := machine.feed:
            waits_in = polled if self.settings.rate >= _SLOW else None
            self._sources.append(Source(self, feed, feed.topic, waits_in))
        if isinstance(machine, Robot) and machine.applied.is_used:
            feed = machine.applied.feed
            self._sources.append(Source(self, feed, feed.topic, polled))
        if isinstance(machine, Robot | Drone) and (scans := machine.sensing.scans):
            self._sources.append(Source(self, scans, scans.topic, polled, qos.NEWEST))
            follow_mounts(self, scans.mounts)

    def _topic_of(self, agent: str, topic: str = OUTPUT) -> str:
        return self.fleet_topic(f"{agent}/{topic}")

    def _on_clock(self) -> None:
        if self._commands:
            self._operator.take_waiting()
        self._agent.on_clock(self._gate.run_start, self._polled.take_all())
        if self._flight:
            self._flight.report()
        if self._agent.has_finished:
            self.finish()

    def _step_if_in_lockstep(self) -> None:
        if self.settings.lockstep:
            self._agent.run_in_lockstep(self._gate.horizon, self.moment())
            if self._agent.has_finished:
                self.finish()

    def _hear_in_lockstep(self, link: int, raw: bytes, now: Now) -> None:
        self._agent.hear_neighbour(link, raw, now)
        self._step_if_in_lockstep()

    def _on_disturbance(self, raw: bytes) -> None:
        self._agent.hear_disturbance(raw, self._gate.run_start, self.moment())
        self._step_if_in_lockstep()

    def housekeep(self) -> None:
        agent, was_ready = self._agent, self._ready
        if self._gate.run_start is None and not agent.has_begun:
            self._gate.poll(found := not self._undiscovered())
            told = self.settings.listeners
            listeners = len(self._neighbour_topics) if told is None else told
            self._ready = (
                found
                and self._gate.has_monitor
                and self._output.get_subscription_count() > listeners  # the monitor is one more
            )
        if self._commands or not self.settings.starts_enabled:
            self._operator.poll()
        if self._commands:
            agent.pipeline.unreachable = self._commands.fault()
            agent.reporter.rivals = self._commands.rivals()
        self._polled.take_all()  # or, after a stall, a pose that waits would count as missing
        for source in self._sources:
            source.poll()
        if self._commands and self.stop_request and self.stop_request.parent_is_frozen:
            agent.operator.note_freeze(self.moment())
        agent.poll(self.moment())
        self._diagnostics.poll(
            urgent=(self._ready and not was_ready) or self._operator.has_a_client
        )

    def _undiscovered(self) -> list[str]:
        topics = self._neighbour_topics
        return [name for name, topic in topics.items() if not self.count_publishers(topic)]

    def _statuses(self) -> list[Status]:
        own, *links = self._agent.statuses(now := self.moment())
        if self._agent.has_begun:
            is_puzzled = self._commands and own.level != Level.OK and not self.uses_sim_time
            if is_puzzled and self.count_publishers("/clock"):
                own = own._replace(message=own.message + _NO_SIM_TIME)
            return [own, *links]
        level, message = Level.OK, READY
        if now.is_paused and self.count_publishers("/clock"):
            level, message = CLOCK_PAUSED.level, CLOCK_PAUSED.message
        elif not (self._ready and (now.ros or self.settings.lockstep)):
            waiting = self._undiscovered() or ["the start" if now.ros else "/clock"]
            overdue = self.has_waited(self.settings.discovery_timeout)
            level = Level.WARN if overdue else Level.OK
            message = f"waiting for {', '.join(waiting)}"
        return [own._replace(level=level, message=message)]

    def wind_down(self) -> bool:
        self._agent.machine.land()
        if self._agent.machine.may_end or self.moment().has_ended:
            return True
        self.complain("landing", "landing the drone before this node ends")
        return False

    def on_finish(self) -> None:
        self._agent.pipeline.halt(self.moment())
        if self._flight:
            self._flight.report()

    def may_exit(self) -> bool:
        # In lockstep a message that is still on its way would be waited for without end.
        acknowledged = (
            not self.settings.lockstep
            or self.failed
            or self._output.wait_for_all_acked(Duration(nanoseconds=1))
        )
        return super().may_exit() and acknowledged

    def close(self) -> None:
        if self._commands:
            self._commands.flush()
        super().close()


NODE = AgentNode
