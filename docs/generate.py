"""Write the reference pages and the JSON Schema from the declarations of the settings."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from sync_nodes.plants import PLANT
from sync_nodes.scenario import parameters
from sync_nodes.scenario.room import FLEET_WORLD
from sync_nodes.scenario.schema import GRAPH, SCENARIO, SIGNAL
from sync_nodes.scenario.world import WORLD
from sync_nodes.settings.common import NAME
from sync_nodes.settings.kinds import REQUIRED, List, Map, Spec
from sync_nodes.settings.section import Record, Variants

ROOT = Path(__file__).parents[1]
HEAD = "| Key | Takes | Default | Meaning |\n|---|---|---|---|\n"
NOTICE = "<!-- Written by `make reference`; edit the declarations in sync_nodes/. -->\n"
PAGE = "scenario-keys.md"
SHARED = {
    f"a [signal]({PAGE}#signals)": SIGNAL,
    f"a [graph]({PAGE}#graphs)": GRAPH,
    f"a [world]({PAGE}#worlds)": WORLD,
}


def keys_of(spec: Spec) -> Mapping[str, Spec]:
    """Return the keys that a setting holds; of variants, those of them all."""
    if isinstance(spec, Variants) and spec is not PLANT:
        keys = {k: v for each in spec.variants().values() for k, v in each.fields.items()}
        return keys | {spec.selector: spec.choice()}
    return spec.fields if isinstance(spec, Record) else {}


def rows(fields: Mapping[str, Spec], prefix: str = "") -> Iterator[str]:
    for name, spec in fields.items():
        nested = keys_of(spec.item if isinstance(spec, List | Map) else spec)
        keys = WORLD.fields if nested is FLEET_WORLD.fields else nested
        shared = next((kind for kind, record in SHARED.items() if keys is record.fields), None)
        kind = shared or spec.kind().replace(NAME.rule, "a name")
        kind = re.sub(r"( and)? [≤≥] -?(2⁵³|1e[6-9])", "", kind)  # bounds that no one meets
        kind = re.sub(r"≥ (\S+) and ≤ (\S+)", r"from \1 to \2", kind)
        kind = re.sub(r"> (\S+) and ≤ (\S+)", r"above \1, up to \2", kind)
        if spec is PLANT:
            kind = f"a [plant]({PAGE}#plants)"
        default = (
            ""
            if spec.default in (None, {}, "")
            else "required"
            if spec.default is REQUIRED
            else f"`{json.dumps(spec.default)}`"
        )
        yield f"| `{prefix}{name}` | {kind} | {default} | {spec.doc} |\n"
        if not shared:
            between = ".*." if isinstance(spec, Map) else "[]." if isinstance(spec, List) else "."
            yield from rows(nested, prefix + name + between)


def table(fields: Mapping[str, Spec]) -> str:
    return HEAD + "".join(rows(fields))


def plants() -> str:
    """One row for each key, with the types that have it."""
    types: dict[str, list[str]] = {}
    for kind, keys in PLANT.variants().items():
        for row in rows({name: spec for name, spec in keys.fields.items() if name != "type"}):
            types.setdefault(row, []).append(kind)
    groups: dict[str, str] = {}
    for row, kinds in types.items():
        title = ", ".join(f"`{kind}`" for kind in kinds)
        groups[title] = groups.get(title, HEAD) + row
    return "\n".join(f"With `type` {title}:\n\n{text}" for title, text in groups.items())


def generated() -> dict[Path, str]:
    scenario = {
        "# Scenario keys": "[Scenarios](../guides/scenarios.md) explains how to use them.\n\n"
        + table(SCENARIO.fields),
        "## Signals": "A lone number is a constant. A list has one value, or one a channel.\n\n"
        + table(SIGNAL.fields),
        "## Graphs": "A lone word is the type.\n\n" + table(GRAPH.fields),
        "## Worlds": "A lone word is the preset. The keys from `simulator` on are only for the "
        "whole fleet's world.\n\n" + table(FLEET_WORLD.fields),
        "## Plants": "A lone word is the type.\n\n" + plants(),
    }
    nodes = {
        "# Node parameters": "These can [change while a node runs](../guides/steering.md): "
        "an agent's gains and `offset`, "
        "the monitor's `formation.*`, and the injector's `disturbance.*`.\n",
        "## agent": table(parameters.AGENT.fields),
        "## injector": table(parameters.injector(["<agent>"]).fields),
        "## monitor": table(parameters.MONITOR.fields),
        "## watchdog": table(parameters.WATCHDOG.fields),
        "## gazebo_robots, irsim_robots and rotorpy_drones": table(parameters.SIMULATOR.fields),
        "## mujoco_robots": table(parameters.MUJOCO_ROBOTS.fields),
    }
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "sync_nodes scenario"}
    return {
        ROOT / "config" / "scenario.schema.json": json.dumps(
            schema | SCENARIO.json_schema(), indent=1
        )
        + "\n",
        **{
            ROOT / "docs" / "reference" / name: NOTICE
            + "".join(f"\n{title}\n\n{text}" for title, text in page.items())
            for name, page in ((PAGE, scenario), ("parameters.md", nodes))
        },
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
