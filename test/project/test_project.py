"""The project's own rules: layers, generated files, examples, and files kept from releases."""

import ast
import doctest
import graphlib
import importlib
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import sync_nodes
from sync_nodes.agent.machine import Machine
from sync_nodes.agent.pipeline import Pipeline
from sync_nodes.scenario import parameters
from sync_nodes.settings.parameter_files import Overrides

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / "sync_nodes").rglob("*.py"))
LAYERS = [
    "errors",
    "process",
    "folders",
    "terminal",
    "progress",
    "settings",
    "control",
    "samples",
    "wire",
    "plants",
    "scenario",
    "agent",
    "simulation",
    "design",
    "analysis",
    "bags",
    "identification",
    "commanding",
    "api",
    "sweeps",
    "controller",
    "deploy",
    "ros",
    "cli",
]


AGENT_LAYERS = ["timing", "supervisor", "inputs", "network", "reference", "law", "avoidance"]
AGENT_LAYERS += ["obstacles", "machine", "vehicle", "flight", "joints", "machines", "pipeline"]
AGENT_LAYERS += ["assembly", "exchange", "publisher", "diagnostics", "agent"]
IN_AGENT = [path for path in SOURCES if path.relative_to(ROOT).parts[1] == "agent"]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((prefix + name.name).split(".") for name in node.names)


def test_imports_point_toward_control_and_only_ros_imports_rclpy():
    for path in SOURCES:
        layer = path.relative_to(ROOT / "sync_nodes").parts[0].removesuffix(".py")
        for package, *inner in imports_of(path) if layer in LAYERS else ():
            if package == "sync_nodes" and inner[0] in LAYERS:
                assert LAYERS.index(inner[0]) <= LAYERS.index(layer), f"{path} imports {inner[0]}"
            assert layer == "ros" or not (package == "rclpy" or package.endswith("_msgs")), path


def test_imports_inside_the_agent_point_toward_its_timing():
    for path in IN_AGENT:
        layer = path.relative_to(ROOT).parts[2].removesuffix(".py")
        for parts in imports_of(path):
            if parts[:2] == ["sync_nodes", "agent"]:
                assert AGENT_LAYERS.index(parts[2]) <= AGENT_LAYERS.index(layer), (path, parts)


def test_there_is_one_pipeline_and_no_machine_inherits_from_another():
    importlib.import_module("sync_nodes.simulation.robot")
    kinds = Machine.__subclasses__()
    assert len(kinds) >= 4 and not any(each.__subclasses__() for each in (Pipeline, *kinds))


def test_no_stage_signals_by_the_identity_of_an_object():
    """`is` may test for None, a bool, or the member of an enum, which has a name in capitals."""

    def is_singleton(node):
        return isinstance(node, ast.Constant) or getattr(node, "attr", "").isupper()

    for path in IN_AGENT:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
                assert is_singleton(node.comparators[0]), f"{path}:{node.lineno}"


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. Only the package's own lazy names are left out."""
    names = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in SOURCES}
    names = {name.removesuffix(".__init__"): path for name, path in names.items()}

    def module_of(parts):
        return next((n for k in (None, -1) if (n := ".".join(parts[:k])) in names), None)

    graph = {name: set(map(module_of, imports_of(path))) for name, path in names.items()}
    del graph["sync_nodes"]
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("sync_nodes.cli.commands") < order.index("sync_nodes.cli.main")


def test_mypy_rejects_a_misspelt_setting(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "use.py").write_text(
        "from dataclasses import replace\n"
        "from sync_nodes.scenario.parameters import AgentSettings\n"
        "def use(settings: AgentSettings) -> None:\n"
        "    settings.links.ramp + 1\n"
        "    settings.links.rump\n"
        "    settings.links.timeout + 1\n"
        "    replace(settings, rat=5)\n"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"use.py:(\d+): error", found) == ["5", "6", "7"], found


def test_help_loads_no_numerical_library():
    code = "import sys, sync_nodes.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "path", [p for p in SOURCES if ">>>" in p.read_text(encoding="utf-8")], ids=lambda p: p.stem
)
def test_the_examples_in_docstrings_are_true(path):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    failed, tried = doctest.testmod(module, extraglobs={"load": sync_nodes.load})
    assert tried and not failed


def test_the_reference_and_the_schema_are_up_to_date():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make reference`"


def test_every_link_in_the_docs_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {link}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert anchor in anchors, f"{page.name}: {link}"


def test_the_version_is_the_manifests():
    assert sync_nodes.__version__ == ElementTree.parse(ROOT / "package.xml").findtext("version")


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "test" / "stored").glob("format_*")), ids=lambda p: p.name
)
def test_files_from_each_released_format_still_open(stored):
    then = json.loads((stored / "summary.json").read_text())
    for now in (
        sync_nodes.analyze(stored / "bag"),
        sync_nodes.simulate(sync_nodes.load(stored / "scenario.yaml", {"reference.share": False})),
    ):
        assert now.summary["sync_error"] == pytest.approx(then["sync_error"])
        assert not now.summary["partial"]
    assert set(then) <= set(sync_nodes.analyze(stored / "bag").summary)
    records = {
        "/r1/agent": parameters.AGENT,
        "/monitor": parameters.MONITOR,
        "/injector": parameters.injector(then["agents"]),
    }
    overrides = Overrides()
    for file in (stored / "params").iterdir():
        overrides.add_file(file)
    for node, record in records.items():
        assert overrides.settings_for(node, lambda _, record=record: record)[0].rate == 20
