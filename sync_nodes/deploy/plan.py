"""From a scenario to parameter files and processes. `run` and the launch file both follow this."""

from __future__ import annotations

import importlib.util
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sync_nodes import folders
from sync_nodes.bags.requirements import require_rosbags
from sync_nodes.deploy.isolation import isolation
from sync_nodes.design.check import warnings_for
from sync_nodes.design.completion import complete
from sync_nodes.errors import SettingsError
from sync_nodes.plants.vehicles.base import BaseCommand
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings, lacks_messages
from sync_nodes.scenario import expansion
from sync_nodes.scenario.consistency import agent_plant
from sync_nodes.scenario.parameters import (
    AgentSettings,
    InjectorSettings,
    MonitorSettings,
    NewShape,
    NodeSettings,
    RunSettings,
    SimulatorSettings,
    WatchdogSettings,
)
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.truth import own_positions, truth_labels, truth_sources
from sync_nodes.settings.common import NAME, resolved
from sync_nodes.settings.kinds import NAME_PATTERN
from sync_nodes.settings.parameter_files import parameter_file
from sync_nodes.settings.section import values_of
from sync_nodes.simulation import physics
from sync_nodes.simulation.mujoco_joints import require_mujoco
from sync_nodes.wire.cdr import KINDS
from sync_nodes.wire.formats import (
    CONTACTS,
    DRIVE,
    ENABLE,
    FORMATION,
    JOG,
    KILL,
    LAND,
    TAKEOFF,
)

# The outside simulators, and their executables.
SIMULATORS = {"irsim": "irsim_robots", "rotorpy": "rotorpy_drones", "gazebo": "gazebo_robots"}
_OTHER_FILES = "monitor", "injector", "ros_gz_bridge", *SIMULATORS.values()
_OWN_PROCESS_UP_TO = 8  # agents; with many processes, discovery on one host starts to miss links


@dataclass(frozen=True)
class Options:
    """How to run a scenario, as opposed to what it is."""

    out: Path | None = None
    namespace: str = ""
    use_sim_time: bool = False
    lockstep: bool = False
    processes: int | None = None
    storage: str = "mcap"
    gif: bool = False
    force: bool = False
    network: bool = False


@dataclass(frozen=True)
class NodeFile:
    """One node and its parameters."""

    executable: str
    namespace: str
    file_name: str
    settings: NodeSettings


@dataclass(frozen=True)
class Process:
    """One of the package's executables, with its arguments."""

    label: str
    executable: str
    arguments: list[str]
    flies: bool = False

    @property
    def patience(self) -> int:
        """Seconds to obey a request to stop. A bag must be analysed first, and a drone landed."""
        return 120 if self.executable == "monitor" or self.flies else 10


@dataclass
class Plan:
    """Everything needed to start a run."""

    out: Path
    processes: list[Process]
    environment: dict[str, str]
    lockstep: bool
    notes: list[str]


def plan_run(scenario: Scenario, options: Options) -> Plan:
    """Check a scenario, write its parameter files into the output folder, list the processes."""
    require_rosbags()
    scenario = complete(scenario)
    if options.lockstep and (
        scenario.uses_topics or options.use_sim_time or scenario.settings.autostart is False
    ):
        raise SettingsError(
            "lockstep is for a self-contained fleet: no external topics, use_sim_time or "
            "autostart: false"
        )
    if options.lockstep and scenario.settings.safety.operator_timeout:
        raise SettingsError("lockstep has no operator; remove safety.operator_timeout")
    notes = warnings_for(scenario, refuse=not options.force)
    if scenario.settings.runs_simulator:
        physics.SIMULATORS[str(scenario.settings.simulator)].require()
    elif scenario.settings.simulator and not scenario.settings.is_external:
        require_mujoco()
    elif scenario.settings.simulator:
        notes.append("plant.external is true, so world.simulator is not started")
    _require_autopilot(scenario)
    out = (options.out or folders.dated_folder(scenario.name)).expanduser().absolute()
    nodes = node_files(scenario, options, out)
    folders.claim(out, (folders.BAG, "params", *folders.RESULTS))
    write_files(nodes, out / "params")
    stays_local = not (scenario.uses_topics or options.network)

    def process(label: str, group: list[NodeFile]) -> Process:
        spaces = [node.namespace or "/" for node in group]
        arguments = (
            ["--namespaces", *spaces, "--ros-args"]
            if group[1:]
            else ["--ros-args", "-r", f"__ns:={spaces[0]}"]
        )
        for node in group:
            arguments += ["--params-file", str(out / "params" / node.file_name)]
        arguments = ["--simulated"] * stays_local + arguments
        return Process(label, group[0].executable, arguments, scenario.settings.flies)

    agents = [node for node in nodes if node.executable == "agent"]
    processes = []
    for executable in ("monitor", "injector", "watchdog", *SIMULATORS.values()):
        if group := [node for node in nodes if node.executable == executable]:
            processes.append(process(executable, group))
    for part in np.array_split(
        np.arange(len(agents)), _process_count(len(agents), options.processes)
    ):
        names = dict.fromkeys(scenario.agents[i] for i in (part[0], part[-1]))
        processes.append(process(f"agent {' to '.join(names)}", [agents[i] for i in part]))
    environment, remarks = isolation() if stays_local else ({}, [])
    return Plan(out, processes, environment, options.lockstep, notes + remarks)


def node_files(scenario: Scenario, options: Options, out: Path | None = None) -> list[NodeFile]:
    """Expand a complete scenario into each node's parameters."""
    settings, names = scenario.settings, scenario.agents
    if settings.controller.OFFLINE_ONLY:
        law = settings.controller.law
        raise SettingsError(f"controller.law: {law} is an offline baseline; use `simulate`")
    root = fleet_namespace(options.namespace)
    if settings.runs_simulator and options.lockstep:
        raise SettingsError(
            "lockstep cannot wait for world.simulator; use `simulate` to repeat a run"
        )
    timing = RunSettings(
        use_sim_time=options.use_sim_time or settings.runs_simulator,
        rate=settings.rate,
        duration=settings.duration,
        lockstep=options.lockstep,
        discovery_timeout=10.0 + 0.5 * len(names),
    )
    run = values_of(timing, RunSettings)
    members = expansion.agent_settings(scenario)
    nodes, record = [], [ENABLE, *([JOG] if settings.has_joints else [DRIVE, FORMATION])]
    record += [TAKEOFF, LAND, KILL] * settings.flies
    if settings.runs_simulator:
        members = list(map(expansion.on_simulator_topics, members))
        world = SimulatorSettings(scenario=scenario.to_yaml(), wait_for_monitor=True, **run)
        simulator = SIMULATORS[str(settings.simulator)]
        nodes.append(
            NodeFile(simulator, root, f"{simulator}.yaml", replace(world, use_sim_time=False))
        )
        record.append(CONTACTS)
    # Any other robot is simulated by its own agent, which reports the truth.
    has_truth = settings.runs_simulator or settings.is_external
    for source, is_frame in truth_sources(settings).values() if has_truth else ():
        record += ["/tf", "/tf_static"] if is_frame else [source]
    positions = own_positions(settings)
    injected = members[0].is_disturbed
    for member in members:
        name, agent = member.name, replace(member, wait_for_monitor=True, **run)
        stem = f"{name}.agent" if name in _OTHER_FILES else name
        nodes.append(NodeFile("agent", f"{root}/{name}", f"{stem}.yaml", agent))
        if watchdog := watchdog_for(agent):
            nodes.append(NodeFile("watchdog", f"{root}/{name}", f"{name}.watchdog.yaml", watchdog))
        own = [member.input.topic]
        if topics := member.plant.topics():
            own += topics.measurement.all_topics
            own += [topics.command.topic] * (topics.command.kind in KINDS)
            own.append(getattr(member.plant, "applied_topic", None))
        record += [resolved(topic, name) for topic in own if topic]
    if settings.reference and settings.reference.topic:
        record.append(settings.reference.topic)
    if injected:
        injector = InjectorSettings(
            agents=names,
            channels=len(scenario.channels),
            wait_for_monitor=True,
            seed=settings.seed,
            disturbance=expansion.disturbances(scenario),
            **run,
        )
        nodes.append(NodeFile("injector", root, "injector.yaml", injector))
    monitor = MonitorSettings(
        agents=names,
        out=str(out) if out else None,
        storage=options.storage,
        gif=options.gif,
        injector=injected,
        stopped=expansion.down_at_end(scenario),
        edges=[names[i] for i in scenario.graphs[0].edges.ravel()],
        formation=NewShape(spacing=settings.spacing),
        record=list(dict.fromkeys(record)),
        positions=positions and positions.value,
        ground_truth=list(truth_labels(settings).values()) * has_truth,
        units=settings.joints().units if settings.has_joints else [],
        title=scenario.name,
        scenario=scenario.to_yaml(),
        **run,
    )
    monitor = replace(monitor, frame=settings.plant.shared_frame or monitor.frame)
    return [*nodes, NodeFile("monitor", root, "monitor.yaml", monitor)]


def write_files(nodes: list[NodeFile], folder: Path) -> None:
    """Write one parameter file a node."""
    folders.claim(folder, [node.file_name for node in nodes])
    for node in nodes:
        text = parameter_file(f"{node.namespace}/{node.executable}", node.settings)
        (folder / node.file_name).write_text(text, encoding="utf-8")


def fleet_namespace(text: str) -> str:
    """Return a namespace as `/a/b`, or empty for the root."""
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(NAME_PATTERN, part) for part in parts):
        raise SettingsError(f"each part of the namespace '{text}' must be {NAME.rule}")
    return "".join(f"/{part}" for part in parts)


def watchdog_for(agent: AgentSettings) -> WatchdogSettings | None:
    """Return the parameters of an agent's watchdog; None if its plant needs none."""
    if not (topics := agent.plant.topics()):
        return None
    if agent.has_joints and agent.joints().settings.command == "position":
        return None  # its controller holds the last position, and zero would be a leap
    watchdog = WatchdogSettings(timeout=agent.watchdog_timeout, use_sim_time=agent.use_sim_time)
    if not isinstance(agent.plant, BaseCommand):
        (topic, kind, *_), channels = topics.command, len(agent_plant(agent).channels)
        return replace(watchdog, command_topic=topic, message_type=kind, channels=channels)
    base: BaseCommand = agent.plant
    drone = base if isinstance(base, QuadrotorSettings) else None
    if drone and drone.pose_type != "tf":
        watchdog = replace(watchdog, pose_topic=drone.pose_topic, pose_type=drone.pose_type)
    return replace(
        watchdog,
        autopilot=drone.autopilot if drone else None,
        vertical_speed=drone.vertical_speed if drone else None,
        **values_of(replace(base, base_frame=base.outgoing().frame), BaseCommand),
    )


def _require_autopilot(scenario: Scenario) -> None:
    plant = scenario.settings.plant
    if isinstance(plant, QuadrotorSettings) and plant.external and "/" in plant.outgoing().kind:
        package = plant.outgoing().kind.partition("/")[0]
        if importlib.util.find_spec(package) is None:
            raise lacks_messages(plant.autopilot, package)


def _process_count(agents: int, wanted: int | None) -> int:
    if wanted is not None and wanted < 1:
        raise SettingsError(f"processes must be at least 1, not {wanted}")
    if wanted is None and agents > _OWN_PROCESS_UP_TO:
        wanted = min(os.cpu_count() or 2, _OWN_PROCESS_UP_TO)
    return min(wanted or agents, agents)
