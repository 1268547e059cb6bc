"""Rules that tie one setting to another, for scenarios and agents' parameters alike."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.laws.base import LawSettings
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant
from sync_nodes.plants.joints import Joints, JointsSettings
from sync_nodes.plants.settings import PlantSettings
from sync_nodes.plants.vehicles.base import USUAL_BASES, Vehicle
from sync_nodes.scenario.abilities import NEEDS_OBSERVER, check_model, check_steering
from sync_nodes.scenario.joints import check_joints
from sync_nodes.scenario.own_plant import own_plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.schema import MOST_ASSIGNED, ScenarioSettings, SignalTerms
from sync_nodes.scenario.sections import Individual
from sync_nodes.scenario.truth import truth_labels
from sync_nodes.scenario.world import FOR_EVER
from sync_nodes.settings.common import JOINT_TYPES, MAX_HISTORY, resolved
from sync_nodes.settings.document import problem, require_length

_A_ROBOT = "a unicycle or holonomic plant, or a quadrotor"


def build_plant(settings: PlantSettings, model: InternalModel, path: str = "plant") -> Plant:
    """Build a plant, and place its complaints in the user's file."""
    try:
        return settings.build(model)
    except SettingsError as error:
        raise problem(settings, f"{path}: {error}") from error


def check_scenario(settings: ScenarioSettings, model: InternalModel, plant: Plant) -> None:
    """Refuse a scenario whose parts do not fit each other."""
    _check_shared(settings, plant)
    controller, reference, channels = settings.controller, settings.reference, len(plant.channels)
    if controller.OFFLINE_ONLY and (settings.events or not settings.network.is_perfect):
        raise problem(
            controller, f"law: {controller.law} assumes perfect links; remove network and events"
        )
    if controller.OFFLINE_ONLY and settings.safety.on_fault == "stop":
        raise problem(controller, f"law: {controller.law} has no faults; remove safety.on_fault")
    if settings.formation and channels < 2:
        raise problem(settings.formation, "a formation by name needs two channels; use offsets")
    if channels < 2 and (shapes := [event for event in settings.events if event.formation]):
        raise problem(shapes[0], "a formation by name needs two channels")
    pinned = (reference and reference.pinned) or list(settings.agents)
    if reference and reference.is_joystick and pinned[1:] and not settings.shares(reference):
        raise problem(
            reference,
            "an unshared reference that is steered by velocity needs exactly one pinned agent, "
            "since several would each integrate it and drift apart",
        )
    _check_simulator(settings, channels)
    _check_waypoint_events(settings, channels)
    if (landings := [event for event in settings.events if event.land]) and not settings.flies:
        raise problem(landings[0], "an event with land needs plant.type: quadrotor")
    lidar = settings.world and settings.world.lidar
    if lidar and settings.obstacles and lidar.rate * settings.obstacles.timeout <= 1:
        raise problem(lidar, "world.lidar.rate is too low for obstacles.timeout; raise either")
    if settings.assigns_slots and not (
        isinstance(plant, Vehicle) and len(settings.agents) <= MOST_ASSIGNED
    ):
        raise problem(
            settings.formation, f"formation.assign: nearest is for up to {MOST_ASSIGNED} robots"
        )
    if settings.faults and not isinstance(plant, Vehicle | Joints):
        raise problem(settings.faults[0], f"faults need {_A_ROBOT}, or joints")
    _check_signal(settings.disturbance, "disturbance.", channels)
    for name, agent in {id(a): (n, a) for n, a in settings.agents.items()}.values():
        path = f"agents.{name}."
        _check_agent(agent, path, settings.controller, plant)
        if agent.B and len(agent.B) != model.size:
            message = f"{path}B must have {model.size} value(s), not {len(agent.B)}"
            hint = f"it is the internal model's B. A plant's own values go in {path}plant"
            raise problem(agent, f"{message}; {hint}")
        _check_signal(agent.disturbance, f"{path}disturbance.", channels)
        _check_signal(agent.input, f"{path}input.", channels)
        if agent.input and not plant.averages_inputs:
            raise problem(agent.input, f"{path}input is for plant: average; use disturbance")
        if agent.world and not isinstance(plant, Vehicle | Joints):
            raise problem(agent.world, f"{path}world needs {_A_ROBOT}, or joints")
        own = own_plant(settings.plant, agent, path)
        if agent.plant:
            _check_own_model(replace(own, place=agent.place), model, plant, f"{path}plant")
    _check_topics(settings)
    _check_truth(settings, plant)
    without = [name for name, agent in settings.agents.items() if not agent.odom_origin]
    if 0 < len(without) < len(settings.agents) and not settings.plant.shared_frame:
        raise problem(
            without[0],
            f"{without[0]} has no odom_origin though others have; give it one, or set plant.frame",
        )


def _check_own_model(
    settings: PlantSettings, model: InternalModel, fleets: Plant, path: str
) -> None:
    own = build_plant(settings, model, path)
    if (own.states, list(own.channels)) != (fleets.states, list(fleets.channels)):
        raise problem(settings, f"{path} must keep the states and channels of the fleet's plant")


def _check_simulator(settings: ScenarioSettings, channels: int) -> None:
    simulator, world = settings.simulator, settings.world
    can_run, advice = {
        None: (True, ""),
        "irsim": (channels == 2, "is planar; set plant.dimension to 2, or use rotorpy"),
        "rotorpy": (settings.flies, "needs plant.type: quadrotor"),
        "mujoco": (settings.has_joints, "needs plant.type: joints"),
        "gazebo": (channels == 2 or settings.flies, "needs plant.dimension: 2, or a quadrotor"),
    }[simulator]
    if not can_run:
        raise problem(world, f"world.simulator: {simulator} {advice}")
    if world and world.floor_map and (settings.has_joints or simulator == "rotorpy"):
        raise problem(world, "world.map is for robots in IR-SIM or Gazebo")
    if world and world.wind and not settings.flies:
        raise problem(world, "world.wind moves only quadrotors; use `disturbance`")


def _check_waypoint_events(settings: ScenarioSettings, channels: int) -> None:
    count = np.size((settings.reference and settings.reference.waypoints) or []) // channels
    for event in settings.events:
        if event.waypoint is not None and event.waypoint >= count:
            message = f"reference.waypoints has {count}, which are counted from 0"
            raise problem(event, f"there is no waypoint {event.waypoint}; {message}")
    shapes = [event for event in settings.events if event.formation]
    if len({event.waypoint is None for event in shapes}) > 1:
        message = (
            "changes of shape must all have a time, or all a waypoint, so that their order is known"
        )
        raise problem(shapes[0], message)


def _check_topics(settings: ScenarioSettings) -> None:
    """Refuse external plants that would share a measurement or a command."""
    if (topics := settings.plant.topics()) is None:
        return
    users: dict[str, str] = {}
    for name, agent in settings.agents.items():
        own = [agent.command_topic or topics.command.topic]
        measured = agent.pose_topic or agent.measurement_topic or topics.measurement.topic
        if isinstance(settings.plant, JointsSettings):
            for joint in (agent.joints or settings.plant.joints) * measured.startswith("/"):
                if (first := users.setdefault(f"{joint} on {measured}", name)) != name:
                    message = f"{first} and {name} would both read '{joint}' on {measured}"
                    raise problem(agent, f"{message}; give each agent its own joints or topic")
        elif topics.measurement.kind != "tf":
            own.append(measured)
        if topics.measurement.kind == "tf" and agent.base_frame not in (None, *USUAL_BASES):
            tree = agent.pose_topic or topics.measurement.topic
            is_shared = tree == "tf" or tree.startswith("/")
            body = (
                f"{str(agent.base_frame).strip('/')} on {tree.lstrip('/') if is_shared else name}"
            )
            if (first := users.setdefault(body, name)) != name:
                message = f"{first} and {name} would both follow the frame {agent.base_frame}"
                raise problem(agent, f"{message}; give each robot its own base_frame")
        own += [settings.obstacles.topic] if settings.obstacles else []
        applied = agent.applied_topic or getattr(settings.plant, "applied_topic", None)
        own += [applied] if applied and applied != own[0] else []
        for topic in own:
            full = resolved(topic, f"/{name}")
            if full in users:
                raise problem(
                    settings.plant,
                    f"{users[full]} and {name} would both use {full}; leave out the leading slash, "
                    "so that each has the topic in its own namespace, or give each its own",
                )
            users[full] = name


def _check_truth(settings: ScenarioSettings, plant: Plant) -> None:
    labels = truth_labels(settings)
    if labels and not isinstance(plant, Vehicle):
        raise problem(settings.plant, f"ground_truth needs {_A_ROBOT}")
    if labels and (without := [name for name in settings.agents if name not in labels]):
        raise problem(without[0], f"{without[0]} has no ground_truth though others have")
    users: dict[str, str] = {}
    for name, label in labels.items():
        if (first := users.setdefault(label, name)) != name:
            raise problem(name, f"{first} and {name} have the same ground_truth, {label}")


def agent_plant(settings: AgentSettings) -> Plant:
    """Return an agent's plant; refuse parameters that do not fit each other."""
    model = settings.controller.reject.model()
    plant = build_plant(settings.plant, model)
    _check_shared(settings, plant)
    _check_agent(settings, "", settings.controller, plant)
    if settings.neighbour_range and not settings.controller.IS_LOCAL:
        raise problem(settings, f"neighbour_range {NEEDS_OBSERVER}")
    neighbours = settings.neighbours
    if len({settings.name, *neighbours}) <= len(neighbours):
        raise problem(neighbours[0], "neighbours must not repeat a name or hold the agent's own")
    lengths = len(neighbours), len(neighbours) * len(plant.channels)
    require_length(settings, "weights", settings.weights, *lengths)
    require_length(settings, "internal_weights", settings.internal_weights, *lengths)
    moves = settings.reshape
    if not len(moves.time) == len(moves.seconds) == len(moves.offset) / len(plant.channels):
        raise problem(moves, "reshape needs a time, its seconds and an offset for each change")
    events, waiting = settings.at_waypoints, sum(time >= FOR_EVER for time in moves.time)
    if len(events.waypoint) != len(events.action) or events.action.count("formation") != waiting:
        raise problem(events, "at_waypoints needs an action for each waypoint, and to fit reshape")
    roles = (len(neighbours) + 1) * (len(moves.time) + 1) * len(plant.channels)
    require_length(settings, "roles", settings.roles, roles)
    if settings.roles and not settings.uses_full_model:
        raise problem(settings, "roles needs a robot that is external, or has a lag or a world")
    if settings.lockstep and settings.safety.operator_timeout:
        raise problem(settings.safety, "safety.operator_timeout cannot be used in lockstep")
    if settings.lockstep and settings.flies:
        raise problem(settings.plant, "a quadrotor cannot run in lockstep; use `simulate`")
    if settings.lockstep and settings.is_external:
        raise problem(settings.plant, "an external plant cannot run in lockstep")
    advice = "is missing; `sync-nodes params` chooses it from the whole fleet's scenario"
    if keys := settings.controller.open_keys():
        raise problem(settings.controller, f"controller.{keys[0]} {advice}")
    if keys := settings.plant.open_keys(model):
        raise problem(settings.plant, f"plant.{keys[0]} {advice}")
    return plant


def _check_shared(settings: ScenarioSettings | AgentSettings, plant: Plant) -> None:
    channels, is_local = len(plant.channels), settings.controller.IS_LOCAL
    if is_local:
        check_model(settings, plant)
    if reference := settings.reference:
        require_length(reference, "reference.position", reference.position, channels)
        require_length(reference, "reference.velocity", reference.velocity, channels)
        for key in ("feedforward", "share"):
            if getattr(reference, key) and not settings.controller.can_steer(
                plant.input_is_velocity
            ):
                message = "needs a plant whose input is a velocity, or law: observer"
                raise problem(reference, f"reference.{key} {message}")
        if reference.topic and (reference.velocity or reference.feedforward):
            raise problem(reference, "a reference from a topic takes no velocity or feedforward")
        check_steering(settings, reference, plant)
    if isinstance(plant, Joints):
        check_joints(settings)
    else:
        _refuse_joint_keys(settings)
    if not isinstance(plant, Vehicle | Joints):
        _refuse_robot_keys(settings)
    if plant.averages_inputs and settings.safety.on_fault == "stop":
        message = "safety.on_fault: stop does not apply to an average, which commands nothing"
        raise problem(settings.safety, message)
    if not settings.flies:
        _refuse_flight_keys(settings)
    if fence := settings.safety.fence:
        for corner in ("min", "max"):
            if (given := len(getattr(fence, corner))) != channels:
                raise problem(fence, f"safety.fence.{corner} needs {channels} values, not {given}")
        if settings.reference and settings.reference.share is False:
            raise problem(fence, "safety.fence must stop the reference; remove reference.share")
    if settings.obstacles and reference and reference.share is False:
        message = "obstacles must be able to stop the reference; remove reference.share"
        raise problem(settings.obstacles, message)
    topics = settings.plant.topics()
    if topics and topics.measurement.kind == "float64" and channels > 1:
        raise problem(
            settings.plant, "several channels need plant.message_type: float64_multi_array"
        )
    network = settings.network
    if (settings.link_timeout + network.delay + network.jitter) * settings.rate > MAX_HISTORY:
        raise problem(
            settings, f"links.timeout and the network's delay span more than {MAX_HISTORY:,} ticks"
        )


def _refuse_flight_keys(settings: ScenarioSettings | AgentSettings) -> None:
    sections = {"avoidance": settings.avoidance, "reference": settings.reference}
    for name, key in (
        ("avoidance", "downwash"),
        ("avoidance", "drift"),
        ("reference", "above_floor"),
    ):
        if getattr(sections[name], key, None):
            raise problem(sections[name], f"{name}.{key} needs plant.type: quadrotor")


def _refuse_joint_keys(settings: ScenarioSettings | AgentSettings) -> None:
    reference, world = settings.reference, settings.world
    keys = {
        "safety.max_sync_error": settings.safety.max_sync_error,
        "this reference.message_type": reference and reference.message_type in JOINT_TYPES,
        "world.machine or payload": world and (world.machine or world.payload),
    }
    if key := next((key for key, is_set in keys.items() if is_set), None):
        raise problem(settings.plant, f"{key} needs plant.type: joints")


def _refuse_robot_keys(settings: ScenarioSettings | AgentSettings) -> None:
    reference, safety = settings.reference, settings.safety
    sections = {
        "reference.bend": reference if reference and reference.bend else None,
        "avoidance": settings.avoidance,
        "safety.fence": safety.fence,
        "obstacles": settings.obstacles,
        "world": settings.world,
    }
    for key, section in sections.items():
        if section:
            others = ", or joints" if key in ("safety.fence", "world") else ""
            raise problem(section, f"{key} needs {_A_ROBOT}{others}")


def _check_agent(agent: Individual, path: str, law: LawSettings, plant: Plant) -> None:
    channels, model = len(plant.channels), law.reject.model()
    if law.IS_LOCAL and (agent.leader or agent.zeta):
        key = "leader" if agent.leader else "zeta"
        raise problem(
            agent,
            f"{path}{key} belongs to the paper's law; remove it. To lead, pin a reference",
        )
    require_length(agent, f"{path}initial", agent.initial, plant.states)
    require_length(agent, f"{path}offset", agent.offset, channels)
    require_length(agent, f"{path}zeta", agent.zeta, model.size, model.size * channels)
    if agent.odom_origin and not isinstance(plant, Vehicle):
        raise problem(agent, f"{path}odom_origin needs {_A_ROBOT}")


def _check_signal(signal: SignalTerms | None, path: str, channels: int) -> None:
    if signal is None:
        return
    require_length(signal, f"{path}constant", signal.constant, 1, channels)
    require_length(signal, f"{path}noise", signal.noise, 1, channels)
    for term in signal.sinusoids:
        require_length(term, f"{path}sinusoids.amplitude", term.amplitude, 1, channels)
        require_length(term, f"{path}sinusoids.phase", term.phase, 1, channels)
    for step in signal.steps:
        require_length(step, f"{path}steps.size", step.size, 1, channels)
