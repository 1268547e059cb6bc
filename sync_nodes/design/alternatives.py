"""Other controllers for the same fleet, each tried on its loop before it is advised."""

from __future__ import annotations

from typing import Any, NamedTuple

from sync_nodes.design.completion import complete
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.loop import MARGINAL
from sync_nodes.errors import SettingsError
from sync_nodes.settings.section import plain


class Alternative(NamedTuple):
    description: str
    changes: dict[str, Any]
    seconds: float  # that it needs to settle


def better_controllers(fleet: FleetModel, seconds: float) -> list[Alternative]:
    """Return the laws whose chosen gains settle this fleet within some time, the quickest first."""
    scenario, law = fleet.scenario, fleet.scenario.settings.controller
    kept = {name: plain(getattr(law, name)) for name in ("reject", "delay_margin", "linear_range")}
    trials = {}
    if not any(f"controller.{gain}" in scenario.choices for gain in law.GAINS[:1]):
        trials["gains: auto in place of your own gains"] = {"law": law.law, "gains": "auto"}
    if not law.IS_LOCAL:
        trials["controller.law: observer, and its own gains"] = {"law": "observer"}
    chosen = dict.fromkeys(set(scenario.choices) & {"reference.weight"})
    found = []
    for description, controller in trials.items():
        changes = {"controller": controller | kept}
        try:
            other = FleetModel(complete(scenario.replace(changes | chosen)))
        except SettingsError:  # the plant or the agents do not allow it
            continue
        needed = other.time_needed(other.growth(other.design, few=True))
        if needed < seconds and other.common_growth(other.design) < MARGINAL:
            found.append(Alternative(description, changes, needed))
    return sorted(found, key=lambda each: each.seconds)


def described(alternatives: list[Alternative]) -> str:
    """Put alternatives into a sentence."""
    ways = (f"in {each.seconds:.3g} s with {each.description}" for each in alternatives)
    return f"It settles {', or '.join(ways)}"
