"""What the two launch files do. Only they import this module, since it needs `launch_ros`."""

from __future__ import annotations

import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from sync_nodes.deploy.outcome import Outcome
from sync_nodes.deploy.plan import Options, Process, fleet_namespace, plan_run, watchdog_for
from sync_nodes.errors import SyncNodesError
from sync_nodes.process import tied_to_us
from sync_nodes.scenario import parameters
from sync_nodes.scenario.scenario import load
from sync_nodes.settings.kinds import Choice, Flag, Whole
from sync_nodes.settings.parameter_files import Overrides, ros_values

Arguments = dict[str, str]


def description(
    arguments: dict[str, tuple[str | None, str]], build: Callable[[Arguments], list[Any]]
) -> Any:
    """Declare arguments, each a default and a description, and start what `build` makes of them."""

    def start(context: Any) -> list[Any]:
        given = {name: context.launch_configurations[name] for name in arguments}
        if not given["namespace"].startswith("/"):  # an including file may have pushed one
            given["namespace"] = (
                f"{context.launch_configurations.get('ros_namespace', '')}/{given['namespace']}"
            )
        return build(given)

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def fleet(given: Arguments) -> list[Any]:
    """Start a scenario's whole fleet."""
    flags = {
        name: Flag().parse(given[name], name)
        for name in ("use_sim_time", "lockstep", "gif", "force", "network")
    }
    options = Options(
        out=Path(given["out"]) if given["out"] else None,
        namespace=given["namespace"],
        processes=Whole().parse(given["processes"], "processes") if given["processes"] else None,
        storage=Choice(options=parameters.STORAGES).parse(given["storage"], "storage"),
        **flags,
    )
    plan = plan_run(
        load(given["scenario"], {"duration": given["duration"]} if given["duration"] else {}),
        options,
    )
    notes = [LogInfo(msg=note) for note in (*plan.notes, f"results go to {plan.out}")]
    return [*notes, *_nodes(plan.processes, plan.environment, plan.lockstep)]


def agent(given: Arguments) -> list[Any]:
    """Start one agent and, for an external plant, its watchdog."""
    file = Path(given["params_file"]).expanduser().absolute()
    namespace = fleet_namespace(given["namespace"])
    overrides = Overrides()
    overrides.add_file(file)
    settings, _, _ = overrides.settings_for(f"{namespace}/agent", lambda _: parameters.AGENT)
    sim_time = Flag().parse(given["use_sim_time"] or settings.use_sim_time, "use_sim_time")
    common = ["--ros-args", "-r", f"__ns:={namespace or '/'}"]
    last = ["-p", f"use_sim_time:={sim_time}"]
    arguments = [*common, "--params-file", str(file), *last]
    processes = [Process("agent", "agent", arguments, settings.flies)]
    if Flag().parse(given["watchdog"], "watchdog") and (watchdog := watchdog_for(settings)):
        words = [
            word
            for key, value in ros_values(watchdog).items()
            for word in ("-p", f"{key}:={value}")
        ]
        processes.append(Process("watchdog", "watchdog", [*common, *words, *last], settings.flies))
    return _nodes(processes, {}, lockstep=False)


def _nodes(processes: list[Process], environment: dict[str, str], lockstep: bool) -> list[Any]:
    outcome = Outcome(processes, lockstep)

    def on_exit(process: Process) -> Callable[[Any, Any], list[Any]]:
        def handle(event: Any, context: Any) -> list[Any]:
            outcome.stopping |= context.is_shutdown
            doomed = outcome.on_exit(process, event.returncode)
            if outcome.failures and not outcome.running:
                # Raising is the only way to give `ros2 launch` a non-zero exit code.
                raise SyncNodesError("; ".join(outcome.failures))
            return [
                EmitEvent(
                    event=SignalProcess(
                        signal_number=signal.SIGTERM, process_matcher=matches_action(nodes[label])
                    )
                )
                for label in doomed
            ]

        return handle

    nodes = {
        process.label: Node(
            package="sync_nodes",
            executable=process.executable,
            arguments=process.arguments,
            additional_env=environment | tied_to_us(),
            output="screen",
            sigterm_timeout=str(process.patience),
            on_exit=on_exit(process),
        )
        for process in processes
    }
    return list(nodes.values())
