"""What each command does."""

from __future__ import annotations

import importlib.util
import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import closing
from typing import Any

from sync_nodes import api, folders
from sync_nodes.analysis import files, text
from sync_nodes.analysis.page import Page
from sync_nodes.cli.demo import run_demo
from sync_nodes.deploy import bridge, plan, runner
from sync_nodes.design import check as design
from sync_nodes.design.completion import complete
from sync_nodes.design.report import CANNOT_WORK
from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.process import INTERRUPTED
from sync_nodes.progress import Progress
from sync_nodes.scenario import expansion
from sync_nodes.scenario.catalogue import shipped
from sync_nodes.scenario.scenario import Scenario, load
from sync_nodes.settings.document import read_text


def simulate(options: Namespace) -> int:
    scenario = api.simulable(_scenario(options))
    _claim(options)
    _to_stderr(design.warnings_for(scenario, refuse=False))
    with closing(Progress(scenario.name)) as progress:
        how = {"csv": options.csv, "with_inputs": options.with_inputs}
        result = api.simulate(scenario, progress=progress, **how)
    if options.out:
        files.save(result, options.out, gif=options.gif)
        files.save_samples(result, options.out)
        _to_stderr([f"results are in {options.out}"])
    return _conclude(options, [result.summary])


def sweep(options: Namespace) -> int:
    from sync_nodes.sweeps import grid, results

    scenario, vary = _scenario(options), {}
    for each in options.vary:
        key, values = _key_and_text("--vary", each, "KEY=A,B")
        if key in vary:
            raise SettingsError(f"--vary {key} is repeated; give all its values at once")
        vary[key] = read_text(f"[{values}]", f"--vary {key}")
    out = options.out or folders.dated_folder(scenario.name)
    with closing(Progress(f"sweeping {scenario.name}", has_bar=True)) as progress:
        how = {"out": out, "figure": options.figure, "progress": progress}
        rows = grid.sweep(scenario, vary, options.seeds, **how)
    table = results.summarize(rows, list(vary), options.figure)
    print(options.figure, *text.table(*results.cells(table)), sep="\n")
    errors = [row["error"] for row in rows if row["error"]]
    _to_stderr(f"warning: {len(errors)} run(s) failed; the first: {each}" for each in errors[:1])
    _to_stderr([f"results are in {out}"])
    return int(len(errors) == len(rows))


def run(options: Namespace) -> int:
    scenario = _scenario(options)
    runner.require_ros()
    shared = {name: getattr(options, name) for name in plan.Options.__dataclass_fields__}
    planned = plan.plan_run(scenario, plan.Options(**shared))
    _to_stderr([*planned.notes, f"results go to {planned.out}"])
    failures, interrupted = runner.run([planned])
    code = 0
    if (summary := planned.out / "summary.json").is_file() and summary.stat().st_size:
        code = _conclude(options, [json.loads(summary.read_text())])
    if failures:
        raise SyncNodesError(f"the run failed: {'; '.join(failures)}")
    return INTERRUPTED if interrupted and scenario.settings.duration else code


def check(options: Namespace) -> int:
    with closing(Progress("rehearsing")) as progress:
        report = api.check(_scenario(options), progress=progress)
    print(files.to_json(report.to_dict()) if options.json else report)
    if report.verdict == CANNOT_WORK and options.json:
        _to_stderr(f"error: {finding}" for finding in report.with_verdict(CANNOT_WORK))
    return int(report.verdict == CANNOT_WORK)


def analyze(options: Namespace) -> int:
    groups = [options.bags] if options.merge else [[bag] for bag in options.bags]
    if groups[1:] and (options.csv or options.gif):
        raise SettingsError("--csv and --gif take one bag at a time, or --merge")
    scenario = load(options.scenario) if options.scenario else None
    _claim(options)
    how = {
        name: getattr(options, name)
        for name in ("topics", "frames", "joints", "time", "start", "end", "csv", "with_inputs")
    }
    results = []
    for bags in groups:
        with closing(Progress(f"reading {bags[0]}")) as progress:
            results.append(api.analyze(bags, scenario=scenario, progress=progress, **how))
    if len({result.name for result in results}) < len(results):
        for result, bag in zip(results, options.bags, strict=True):
            result.name = result.summary["name"] = str(bag)
    summaries = [result.summary for result in results]
    if options.out and results[1:]:
        files.save_comparison(results, options.out)
    elif options.out:
        files.save(results[0], options.out, gif=options.gif)
    _to_stderr(f"wrote {each}" for each in (options.csv, options.out) if each)
    return _conclude(options, summaries)


def identify(options: Namespace) -> int:
    from sync_nodes.bags.selection import Patterns
    from sync_nodes.identification import report
    from sync_nodes.identification.fleet import identify_fleet

    out = options.out or (None if options.json else folders.dated_folder("identify"))
    with closing(Progress(f"fitting {options.bag}")) as progress:
        globs = Patterns.of(options.topics, options.commands, options.ground_truth)
        robots, settings, warnings = identify_fleet(options.bag, *globs, progress)
    if out:
        folders.claim(out, ("identify.png", folders.REPORT))
    _to_stderr(f"warning: {each}" for each in warnings)
    print(
        files.to_json(report.to_dict(robots)) if options.json else report.describe(robots, settings)
    )
    if out:
        report.plot(robots).savefig(out / "identify.png", dpi=110)
        page = Page(f"The machines in {options.bag}")
        page.items(warnings)
        page.preformatted(report.describe(robots, settings))
        page.picture((out / "identify.png").read_bytes(), "The measured and the fitted motion")
        page.save(out)
        _to_stderr([f"the plot is in {out}"])
    return int(all(each.figures["lag"] is None for each in robots.values()))


def params(options: Namespace) -> int:
    scenario = complete(_scenario(options))
    _to_stderr(design.warnings_for(scenario, refuse=False))
    how = plan.Options(
        namespace=options.namespace, use_sim_time=options.use_sim_time, storage=options.storage
    )
    nodes = plan.node_files(scenario, how)
    root = plan.fleet_namespace(options.namespace)
    if bridged := bridge.bridge_file(expansion.agent_settings(scenario), root):
        folders.claim(options.out, [bridge.FILE])
    plan.write_files(nodes, options.out)
    print(f"wrote {len(nodes)} parameter files to {options.out}")
    if bridged:
        (options.out / bridge.FILE).write_text(bridged, encoding="utf-8")
        print(f"for a Gazebo world of your own, {bridge.FILE} there configures the bridge")
    return 0


def status(options: Namespace) -> int:
    runner.require_ros()
    from sync_nodes.cli.status import show_status

    return show_status(plan.fleet_namespace(options.namespace), options.timeout, options.json)


def send(options: Namespace) -> int:
    from sync_nodes.cli.send import send as send_one

    return send_one(options)


def console(options: Namespace) -> int:
    runner.require_ros()
    if importlib.util.find_spec("urwid") is None:
        raise SettingsError("the console needs urwid: install python3-urwid, or use pip")
    if options.speed <= 0:
        raise SettingsError("--speed must be above 0")
    from sync_nodes.cli.console import run_console

    return run_console(plan.fleet_namespace(options.namespace), options.speed)


def demo(options: Namespace) -> int:
    return run_demo(options.out)


def figures(options: Namespace) -> int:
    from sync_nodes.cli.figures import draw_all

    for path in draw_all(options.out):
        print(path)
    return 0


def scenarios(options: Namespace) -> int:
    for name, path in shipped().items():
        print(f"{name:24}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
    return 0


def _scenario(options: Namespace) -> Scenario:
    changes = {}
    for change in options.set:
        key, value = _key_and_text("--set", change, "KEY=VALUE")
        changes[key] = read_text(value, f"--set {key}")
    return load(options.scenario, changes)


def _key_and_text(flag: str, argument: str, form: str) -> tuple[str, str]:
    key, found, value = argument.partition("=")
    if not found:
        raise SettingsError(f"{flag} {argument} must have the form {form}")
    return key.strip().rstrip(":"), value


def _claim(options: Namespace) -> None:
    if options.gif and not options.out:
        raise SettingsError("--gif needs --out")
    if options.with_inputs and not options.csv:
        raise SettingsError("--with-inputs needs --csv")
    if options.out:
        folders.claim(options.out, folders.RESULTS)


def _to_stderr(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def _conclude(options: Namespace, summaries: Sequence[dict[str, Any]]) -> int:
    """Print the results, and hold them against the threshold."""
    if options.json:
        print(files.to_json(summaries if summaries[1:] else summaries[0]))
    else:
        print(text.compare(summaries) if summaries[1:] else text.describe(summaries[0]))
    if options.threshold is None:
        return 0
    reasons = []
    for summary in summaries:
        final = summary["sync_error"]["final"]
        if summary["partial"] or summary["missing"] or final is None:
            reasons.append(
                f"error: {summary['name']} is partial or lacks agents, so it cannot pass the "
                "threshold"
            )
        elif doubts := summary.get("doubts"):
            reasons.append(f"error: {summary['name']} cannot pass the threshold: {doubts[0]}")
        elif final > options.threshold:
            reasons.append(
                f"error: {summary['name']} ends at {final:.3g}, above the threshold of "
                f"{options.threshold:g}"
            )
    _to_stderr(reasons)
    return int(bool(reasons))
