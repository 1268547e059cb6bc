"""A wheeled robot, or any base that stands when it is sent zero velocity, as it is in a stop."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sync_nodes.agent.avoidance import Avoidance
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.machine import Action, Context, Machine, Send
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.agent.vehicle.driver import Driver, pose_and_command
from sync_nodes.agent.vehicle.sender import CommandSender
from sync_nodes.agent.vehicle.sensing import Sensing
from sync_nodes.control.dead_reckoning import STILL
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import robot_names
from sync_nodes.wire.state import Footprint


class Robot(Machine[Estimate]):
    """It is known only through its poses, and driven by velocity commands.

    Args:
        preview: what the supervisor would decide now.
    """

    def __init__(
        self, settings: AgentSettings, send: Send, preview: Callable[[], Decision]
    ) -> None:
        avoidance, self._preview = settings.avoidance, preview
        self._avoidance = Avoidance(settings, avoidance) if avoidance else None
        self.sensing = sensing = Sensing(settings, self.halt, self._may_be_carried)
        self.driver = driver = Driver(settings, sensing, self._avoidance)
        self._sender = CommandSender(settings, sensing.estimator, send)
        self.applied, self.feed = self._sender.applied, sensing.feed
        self.plant, self.limits, self.lead = driver.vehicle, driver.limits, driver.lead
        self.tolerance = driver.vehicle.tolerance
        self.telemetry_names = robot_names(self.plant.channels)

    def estimate(self, tick: Tick) -> Estimate:
        return self.sensing.estimate(tick, self.driver.error)

    def stops(self, now: Now) -> list[Stop]:
        """Poses that end are `stale` after `plant.measurement_timeout`, until they return.

        As soon as one is overdue, the estimate's `speed_limit` slows the robot down.
        """
        applied = self.applied.fault(), self.applied.override(now)
        return [*self.sensing.stops(now), *filter(None, applied)]

    def track(self, estimate: Estimate, context: Context) -> Action:
        driver, sender = self.driver, self._sender
        robots = context.other_robots(self._avoidance, estimate.spread)
        surroundings = driver.survey(estimate, context, robots)
        is_stopped = bool(context.decision.stops) or not driver.is_ready(context)
        plan = (
            driver.hold(estimate) if is_stopped else driver.steer(estimate, context, surroundings)
        )
        command = STILL
        if plan.desired.command is not None:
            command = driver.filter.apply(plan.desired.command, sender.sent, estimate, surroundings)
        sender.prepare(command, estimate.pose.yaw, is_stopped)

        action = driver.report(estimate, context, plan, robots, command, sender.given())
        if held := self.applied.hold():
            feedback = action.feedback._replace(was_limited=True, is_off_model=True)
            hindrance = action.hindrance._replace(was_limited=True)
            return action._replace(feedback=feedback, hindrance=hindrance, wait=held)
        return action

    def locate(
        self, estimate: Estimate, tick: Tick, decision: Decision, action: Action
    ) -> Footprint:
        motion = self._sender.received if self.applied.override(tick.now) else self._sender.command
        return self.driver.announce(tick, self.driver.locate(estimate, decision, action, motion))

    def telemetry(self, estimate: Estimate, action: Action) -> Sequence[float]:
        return pose_and_command(self.driver.vehicle, estimate.pose, action.command)

    def send(self, now: Now) -> None:
        self._sender.send(now)

    def halt(self, now: Now) -> None:
        self._sender.halt(now)

    def sent_in_a_stop(self, now: Now) -> str:
        return (
            "nothing, after plant.zero_timeout" if self._sender.is_silent(now) else "zero velocity"
        )

    def on_disable(self) -> None:
        self.sensing.on_disable()

    def turn_back(self, starts_again: bool) -> None:
        self.driver.turn_back(starts_again)
        self.sensing.turn_back(starts_again)

    def warning(self) -> str | None:
        return self.driver.swing.warning() or self.sensing.warning()

    def _may_be_carried(self) -> bool:
        return not self._preview().is_enabled
