"""Each node's ROS parameters."""

from __future__ import annotations

from collections.abc import Iterable

from sync_nodes.scenario import sections
from sync_nodes.scenario.sections import NAME
from sync_nodes.settings.kinds import REQUIRED, Choice, Flag, List, Number, Record, Spec, Text

STORAGES = ("mcap", "sqlite3")

SIGNAL = Record(
    "A signal. A list has one value a term, or one a term and channel.",
    {},
    {
        "constant": List("A constant."),
        "omega": List("The sinusoids' frequencies, rad/s."),
        "amplitude": List("Their amplitudes."),
        "phase": List("Their phases at the start of the run, rad."),
        "step_time": List("The times of steps, in seconds from the start of the run."),
        "step_size": List("The steps' sizes."),
        "noise": List("Standard deviation of white noise.", item=Number(low=0)),
    },
)

RUN = {
    "format_version": sections.VERSION,
    "rate": sections.RATE,
    "duration": sections.DURATION,
    "lockstep": Flag("Advance as messages arrive, not by the clock. Needs the monitor.", False),
    "discovery_timeout": Number(
        "Seconds to wait for the others before naming them and starting.", 10, above=0
    ),
}
_WAIT = Flag("Let a monitor, if one appears, set the common start.", False)

AGENT = Record(
    fields={
        "name": NAME.described("This agent's name, as its neighbours list it.", REQUIRED),
        "neighbours": List("The agents that this one hears; [''] for none.", REQUIRED, NAME),
        "weights": List(
            "Edge weights: one a neighbour, or one a neighbour and channel. 0 only hears. "
            "Default: 1.",
            item=Number(low=0),
        ),
        "internal_weights": List("Other weights for the internal-model term.", item=Number(low=0)),
        **RUN,
        "wait_for_monitor": _WAIT,
        "seed": sections.SEED,
        "autostart": sections.AUTOSTART,
        "disturbed": Flag(
            "Apply the injector's samples. Default: true unless the plant is external."
        ),
        **sections.AGENT,
        "plant": sections.PLANT,
        "controller": Record("The law's gains.", {}, sections.CONTROLLER),
        "input": Record("What to average.", {}, {**SIGNAL.fields, **sections.INPUT_TOPIC}),
        "reference": Record(
            "The fleet's target.",
            fields={
                "pinned": Flag("This agent measures against the target.", True),
                **sections.REFERENCE,
            },
        ),
        "avoidance": Record("Keep away from the neighbours.", fields=sections.AVOIDANCE),
        "network": sections.NETWORK,
        "links": sections.LINKS,
        "stop_at": List("Seconds into the run at which to fall silent.", item=Number(low=0)),
        "start_at": List("Seconds into the run at which to come back.", item=Number(low=0)),
    }
)

_AGENTS = List("The fleet's agents.", REQUIRED, NAME)


def injector(agents: Iterable[str]) -> Record:
    """Return the injector's parameters, which hold a signal for each agent."""
    fields: dict[str, Spec] = {
        "agents": _AGENTS.described("The agents to disturb.", REQUIRED),
        "channels": Number(
            "Inputs of each agent.", 1, low=1, high=sections.MAX_CHANNELS, whole=True
        ),
        **RUN,
        "wait_for_monitor": _WAIT,
        "seed": sections.SEED,
        "disturbance": Record("Each agent's signal.", {}, dict.fromkeys(agents, SIGNAL)),
    }
    return Record(fields=fields)


MONITOR = Record(
    fields={
        "agents": _AGENTS,
        **RUN,
        "out": Text("A folder for the bag, the summary and the plot. Omit it to record nothing."),
        "storage": Choice(
            "The bag's format. Humble opens sqlite3 without a plugin.", "mcap", STORAGES
        ),
        "gif": Flag("Also draw an animation of the paths.", False),
        "injector": Flag("Wait for an injector before starting the run.", False),
        "stopped": List("Agents that are meant to be down when the run ends.", item=NAME),
        "edges": List("Pairs of names, run together, to draw as links.", item=NAME),
        "frame": Text("The frame_id of the markers.", "map"),
        "record": List(
            "Further topics to record, once they have a publisher.", item=sections.TOPIC
        ),
        "title": Text("The run's name.", "fleet"),
        "scenario": Text("The scenario's text, to store in the bag.", ""),
    }
)

WATCHDOG = Record(
    fields={
        "format_version": sections.VERSION,
        "timeout": Number(
            "Stop a moving base after this many seconds without a command.", 0.5, above=0
        ),
        **sections.ROBOT_COMMAND,
    }
)

MUJOCO_ROBOTS = Record(
    fields={
        "agents": _AGENTS.described("The robots' names.", ["r1", "r2", "r3", "r4"]),
        "poses": List(
            "Where each starts: x, y and yaw, run together.",
            [0.9, 0.2, 0.5, -0.1, 0.9, -0.6, -0.9, -0.2, 0.3, 0.2, -0.9, 1.0],
        ),
        "slope": Number("The floor's tilt, rad.", 0.1, low=0, high=0.3),
        "mismatch": Number(
            "Largest error of a wheel's radius, as a fraction.", 0.1, low=0, high=0.2
        ),
        "speed": Number("Simulated seconds in a real one.", 1, above=0, high=50),
    }
)
