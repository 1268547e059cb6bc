"""Rules that tie one setting to another, for scenarios and agents' parameters alike."""

from __future__ import annotations

from pathlib import Path

from sync_nodes.control.internal_model import InternalModel
from sync_nodes.errors import SettingsError
from sync_nodes.plants import make_plant
from sync_nodes.plants.base import Plant
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.sections import MAX_HISTORY
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Settings


def anchor_plant_file(plant: Settings, folder: Path) -> None:
    """Make the path of a user's plant file absolute; it is written relative to its scenario."""
    source, _, name = plant.type.rpartition(":")
    if source.endswith(".py"):
        plant["type"] = f"{(folder / source).resolve()}:{name}"


def build_models(settings: Settings) -> tuple[InternalModel, Plant]:
    """Build the internal model and the plant."""
    reject = settings.controller.reject
    model = InternalModel(reject.constant, reject.omega)
    try:
        return model, make_plant(settings.plant, model)
    except SettingsError as error:
        raise problem(settings.plant, f"plant: {error}") from error


def usual_timeout(rate: float) -> float:
    """Return seconds of silence that even heavy loss hardly ever leaves."""
    return max(1.0, 25 / rate)


def link_timeout(settings: Settings) -> float:
    """Return the seconds of silence after which a neighbour is dropped."""
    return settings.links.timeout or usual_timeout(settings.rate)


def require_length(section: Settings, key: str, path: str, *lengths: int) -> None:
    """Refuse a list that is given but has none of the allowed lengths."""
    if section[key] and len(section[key]) not in lengths:
        allowed = " or ".join(str(length) for length in dict.fromkeys(lengths))
        raise problem(section, f"{path}{key} must have {allowed} value(s), not {len(section[key])}")


def check_scenario(settings: Settings, model: InternalModel, plant: Plant) -> None:
    """Refuse a scenario whose parts do not fit each other."""
    _check_shared(settings, model, plant)
    controller, reference, channels = settings.controller, settings.reference, len(plant.channels)
    if controller.law == "edge" and (settings.events or any(settings.network.values())):
        raise problem(controller, "law: edge assumes perfect links; remove network and events")
    if settings.formation and channels < 2:
        raise problem(settings.formation, "a formation by name needs two channels; use offsets")
    if reference and not reference.pinned:
        raise problem(reference, "reference.pinned is empty; name at least one agent")
    if reference and reference.topic and "twist" in reference.message_type and reference.pinned[1:]:
        raise problem(
            reference,
            "a reference that is steered by velocity needs exactly one pinned agent, "
            "since several would each integrate it and drift apart",
        )
    _check_signal(settings.disturbance, "disturbance.", channels)
    for name, agent in {id(a): (n, a) for n, a in settings.agents.items()}.values():
        path = f"agents.{name}."
        _check_agent(agent, path, model, plant)
        require_length(agent, "B", path, model.size)
        _check_signal(agent.disturbance, f"{path}disturbance.", channels)
        _check_signal(agent.input, f"{path}input.", channels)
        if agent.input and settings.plant.type != "average":
            raise problem(agent.input, f"{path}input is for plant: average; use disturbance")
        for key in ("pose_topic", "command_topic"):
            if agent[key] and key not in settings.plant:
                raise problem(agent, f"{path}{key} does not apply to a {settings.plant.type} plant")
    without = [name for name, agent in settings.agents.items() if not agent.odom_origin]
    if 0 < len(without) < len(settings.agents) and not settings.plant.frame:
        raise problem(
            without[0],
            f"{without[0]} has no odom_origin though others have; give it one, or set plant.frame",
        )


def check_agent_parameters(settings: Settings, model: InternalModel, plant: Plant) -> None:
    """Refuse an agent's parameters that do not fit each other."""
    _check_shared(settings, model, plant)
    _check_agent(settings, "", model, plant)
    neighbours = settings.neighbours
    if len({settings.name, *neighbours}) <= len(neighbours):
        raise problem(neighbours[0], "neighbours must not repeat a name or hold the agent's own")
    for key in ("weights", "internal_weights"):
        require_length(settings, key, "", len(neighbours), len(neighbours) * len(plant.channels))
    if settings.lockstep and settings.plant.get("external"):
        raise problem(settings.plant, "an external plant cannot run in lockstep")
    adaptive, filter_ = settings.controller.adaptive, settings.plant
    advice = "is missing; `sync-nodes params` chooses it from the whole fleet's scenario"
    if adaptive and not adaptive.cap:
        raise problem(adaptive, f"controller.adaptive.cap {advice}")
    if filter_.type == "average":
        if not filter_.epsilon:
            raise problem(filter_, f"plant.epsilon {advice}")
        if model.size > 1 and not (filter_.zeros or filter_.numerator):
            raise problem(filter_, f"plant.zeros {advice}")


def _check_shared(settings: Settings, model: InternalModel, plant: Plant) -> None:
    require_length(settings.controller, "B", "controller.", model.size)
    if reference := settings.reference:
        for key in ("position", "velocity"):
            require_length(reference, key, "reference.", len(plant.channels))
        if reference.feedforward and not (
            isinstance(plant, Robot) or settings.plant.type == "integrator"
        ):
            raise problem(
                reference, "reference.feedforward needs a plant whose input is a velocity"
            )
        if reference.topic and (reference.velocity or reference.feedforward):
            raise problem(reference, "a reference from a topic takes no velocity or feedforward")
    if settings.avoidance and not isinstance(plant, Robot):
        raise problem(settings.avoidance, "avoidance needs a unicycle or holonomic plant")
    plant_settings = settings.plant
    if (
        plant_settings.get("external")
        and plant_settings.get("message_type") == "float64"
        and plant.channels[1:]
    ):
        raise problem(
            plant_settings, "several channels need plant.message_type: float64_multi_array"
        )
    network = settings.network
    if (link_timeout(settings) + network.delay + network.jitter) * settings.rate > MAX_HISTORY:
        raise problem(
            settings, f"links.timeout and the network's delay span more than {MAX_HISTORY:,} ticks"
        )


def _check_agent(agent: Settings, path: str, model: InternalModel, plant: Plant) -> None:
    channels = len(plant.channels)
    require_length(agent, "initial", path, plant.states)
    require_length(agent, "offset", path, channels)
    require_length(agent, "zeta", path, model.size, model.size * channels)
    if agent.odom_origin and not isinstance(plant, Robot):
        raise problem(agent, f"{path}odom_origin needs a unicycle or holonomic plant")


def _check_signal(signal: Settings | None, path: str, channels: int) -> None:
    if signal is None:
        return
    for key in ("constant", "noise"):
        require_length(signal, key, path, 1, channels)
    for sinusoid in signal.sinusoids:
        for key in ("amplitude", "phase"):
            require_length(sinusoid, key, f"{path}sinusoids.", 1, channels)
    for step in signal.steps:
        require_length(step, "size", f"{path}steps.", 1, channels)
