"""What a scenario of joints defaults to, and what it must not have."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.schema import ScenarioSettings
from sync_nodes.scenario.world import MACHINES, World
from sync_nodes.settings.common import JOINT_TYPES, VALUE_TYPES
from sync_nodes.settings.document import problem
from sync_nodes.settings.section import given_values

_ALL_HEARD_UP_TO = 6  # machines
_MOST_MARGIN = 0.05  # of a range
_WORLD_KEYS = {"lag", "command_delay", "pose_delay", "pose_rate", "pose_noise"}
_WORLD_KEYS |= {"machine", "payload"}
_FAULTS = "blocked", "mute", "frozen", "late", "jump", "cut"
_TYPES = (*JOINT_TYPES, *VALUE_TYPES)


def value_at(data: Any, dotted: str) -> Any:
    """Return a document's value at a dotted key, in any letter case; None if it has none."""
    for key in dotted.split("."):
        pairs = data.items() if isinstance(data, Mapping) else ()
        data = next((value for name, value in pairs if str(name).lower() == key), None)
    return data


def is_given(data: Any, dotted: str) -> bool:
    return value_at(data, dotted) is not None


def joint_defaults(data: Any, settings: ScenarioSettings) -> dict[str, Any]:
    """Return the values, by dotted key, that joints get where a document has none."""
    reference = settings.reference
    defaults: dict[str, Any] = {
        "safety.on_fault": "stop",
        "links.timeout": settings.watchdog_timeout + settings.round_trip,
        "reference": {},
    }
    if reference and reference.topic:
        defaults["reference.message_type"] = "joint_state"
    if not (settings.controller.IS_LOCAL or is_given(data, "controller.proportional")):
        defaults["controller.gains"] = "auto"
    if len(settings.agents) <= _ALL_HEARD_UP_TO:  # so that `max_sync_error` holds between any two
        defaults["graph"] = "complete"
    defaults = {key: value for key, value in defaults.items() if not is_given(data, key)}
    if fence := settings.safety.fence:
        count = len((plant := settings.joints()).channels)
        low, high = (side * count if len(side) == 1 else side for side in (fence.min, fence.max))
        defaults |= {"safety.fence.min": low, "safety.fence.max": high}
        if not is_given(data, "safety.fence.margin") and low and high:
            # A joint can pass its reference by its tolerance before a frozen encoder is noticed.
            least = min(top - bottom for bottom, top in zip(low, high, strict=False))
            tolerance = settings.safety.motion_tolerance or max(plant.tolerance)
            defaults["safety.fence.margin"] = max(min(tolerance, _MOST_MARGIN * least), 0.0)
    return defaults


def check_joints(settings: ScenarioSettings | AgentSettings) -> None:
    """Refuse keys that joints cannot honour."""
    reference = settings.reference
    unfit = {
        "avoidance": settings.avoidance,
        "obstacles": settings.obstacles,
        "formation": getattr(settings, "formation", None),
        "an event with a formation": any(e.formation for e in getattr(settings, "events", ())),
        "reference.turn": reference and reference.turn,
        "reference.share: false": reference and reference.share is False,
        "controller.law: edge": settings.controller.OFFLINE_ONLY,
    }
    if key := next((key for key, is_set in unfit.items() if is_set), None):
        raise problem(settings.plant, f"{key} does not apply to joints")
    if reference and reference.topic and reference.message_type not in _TYPES:
        message = f"for joints, reference.message_type must be one of {', '.join(_TYPES)}"
        raise problem(reference, message)
    if isinstance(settings, AgentSettings):
        return _check_world(settings, settings.world)
    for own in settings.agents.values():
        _check_world(settings, own.world.over(settings.world) if own.world else settings.world)
    if settings.simulator != ("mujoco" if settings.world and settings.world.machine else None):
        message = "for joints, world.simulator: mujoco and world.machine need each other"
        raise problem(settings.world, message)
    if fault := next((each for each in settings.faults if each.type not in _FAULTS), None):
        raise problem(fault, f"a fault of joints must be one of {', '.join(_FAULTS)}")
    return None


def _check_world(settings: ScenarioSettings | AgentSettings, world: World | None) -> None:
    if world is None:
        return
    if stray := sorted(set(given_values(world, World)) - _WORLD_KEYS):
        raise problem(world, f"world.{stray[0]} does not apply to joints")
    plant = settings.joints()
    if not world.machine:
        if world.payload is not None:
            raise problem(world, "world.payload needs world.machine; or use `disturbance`")
    elif world.lag is not None:
        raise problem(world, "world.lag does not apply to a machine, which has its own")
    elif MACHINES[world.machine] != (plant.states, plant.settings.command):
        count, command = MACHINES[world.machine]
        needs = f"{count} joint(s) and plant.command: {command}"
        raise problem(world, f"world.machine: {world.machine} needs {needs}")
