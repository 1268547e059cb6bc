"""Scenarios as people write and save them."""

import json

import jsonschema
import pytest
import yaml

import sync_nodes
from sync_nodes.scenario.catalogue import config_folder, shipped

CLEAN = """\
# Drei Roboter für Größe
rate: 50
duration: 10.0
plant: {type: goodwin, b: [0.5, 0.5, 0.5]}
controller:
  proportional: 2.0
  reject: {constant: true}
graph:
  edges: [[a, b], [b, c, 0.5]]
agents:
  a: {initial: [0.0, 1.0, 0.5], disturbance: {constant: 0.000005}}
  b: {disturbance: {constant: -0.1}}
  c: {disturbance: {constant: -0.1}}
"""


@pytest.fixture
def read(tmp_path):
    def load(text):
        path = tmp_path / "fleet.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return sync_nodes.load(path)

    return load


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_any_usual_encoding_gives_the_clean_result(read, encoding):
    assert read(CLEAN.encode(encoding)).settings == read(CLEAN).settings


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("2.0", "2"),
        ("[0.0, 1.0, 0.5]", "[0, 1, .5]"),
        ("0.000005", "5e-06"),
        ("10.0", "1.0e1"),
        ("50", '"50"'),
        ("50", "050"),
        ("-0.1", "\u22120.1"),
        ("goodwin", "Goodwin"),
        ("rate", "Rate"),
        ("true", "Yes"),
        ("rate: ", "rate:\u00a0"),
        ("rate", "---\nrate"),
        (
            "b: {disturbance: {constant: -0.1}}\n  c: {disturbance: {constant: -0.1}}",
            "b: &same {disturbance: -0.1}\n  c: {<<: *same}",
        ),
    ],
)
def test_any_usual_spelling_gives_the_clean_result(read, old, new):
    assert old in CLEAN
    assert read(CLEAN.replace(old, new)).settings == read(CLEAN).settings


def test_words_that_yaml_takes_for_flags_are_names(read):
    assert read("plant: integrator\nagents: {y: , n: , on: , no: }").agents == [
        "y",
        "n",
        "on",
        "no",
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("proportional", "proportinal", 6, "did you mean 'proportional'"),
        ("duration: 10.0", "rate: 20", 3, "'rate' is repeated"),
        ("duration: 10.0", "RATE: 20", 3, "rate is repeated"),
        ("  proportional", "\tproportional", 6, "tab"),
        ("[b, c, 0.5]", "[b, cc]", 9, "unknown agent 'cc'; did you mean 'c'"),
        ("[b, c, 0.5]", "[b, a]", 9, "repeats the edge"),
        ("[b, c, 0.5]", "[b, b]", 9, "to itself"),
        ("  c:", "  1:", 13, "a letter, then letters, digits"),
        ("  c:", "  robot-1:", 13, "a letter, then letters, digits"),
        ("2.0", "2,5", 6, "decimal point"),
        ("0.000005", "0,5", 11, "decimal point"),
        ("2.0", ".nan", 6, "must be a number"),
        ("2.0", "1e999", 6, "must be a number"),
        ("2.0", "-1", 6, "≥ 0"),
        ("2.0", "", 6, "has no value"),
        ("2.0", "true", 6, "must be a number"),
        ("50", "50 Hz", 2, "not '50 Hz'"),
        ("goodwin", "godwin", 4, "did you mean 'goodwin'"),
        ("[0.0, 1.0, 0.5]", "[0.0, 1.0]", 11, "must have 3 value"),
        ("constant: true", "omega: [1, 1.0]", 7, "repeats a frequency"),
        ("constant: true", "constant:true", 7, "space after the colon"),
        ("rate: 50", "format_version: 2", 2, "must be 1"),
        ("50", "!!python/object/apply:os.getpid []", 2, "tag"),
        ("graph:", "---\ngraph:", 9, "second YAML document"),
        ("[b, c, 0.5]]", "[b, c, 0.5]", 10, "brackets"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(read, old, new, line, words):
    with pytest.raises(sync_nodes.SyncNodesError) as error:
        read(CLEAN.replace(old, new, 1))
    assert f"fleet.yaml:{line}: " in str(error.value)
    assert words in str(error.value)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(40)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * 9 * 2**20, "limit of 8 MiB"),
        ("a: " + "[" * 100_000, "limit of 32 levels"),
        (LAUGHS, "limit of 1,000,000 values"),
        ("a: &a [*a]", "no anchor"),
        ("plant: integrator\nagents: 1000000000", "≤ 100000"),
        ("plant: integrator\nagents: 50000\ngraph: complete", "limit of 500,000 edges"),
        ("", "is no scenario"),
        (b"\x89PNG\r\n\x1a\n\0\0\1", "not YAML"),
        ("plant: integrator\nagents: {é: }".encode("cp1252"), "not UTF-8"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_a_file_beyond_the_limits_is_refused(read, text, words):
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        read(text)


def test_a_faulty_plant_class_is_reported_as_the_users(read, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sync_nodes\nclass P(sync_nodes.Plant):\n def derivative(self, x, u): return 1 / 0"
    )
    with pytest.raises(sync_nodes.SyncNodesError, match=r"fleet\.yaml:2: .*ZeroDivisionError"):
        read("agents: 2\nplant: mine.py:P")


SCHEMA = json.loads((config_folder() / "scenario.schema.json").read_text())


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_fits_the_schema_works_and_survives_being_written(name, read):
    jsonschema.validate(yaml.safe_load(shipped()[name].read_text()), SCHEMA)
    scenario = sync_nodes.load(name)
    assert sync_nodes.check(scenario, margin=False).verdict != "cannot work"
    assert read(scenario.to_yaml()).settings == scenario.settings


@pytest.mark.parametrize(
    ("old", "new"), [("proportional", "proportinal"), ("50", "-1"), ("  c:", "  c-1:")]
)
def test_the_schema_catches_mistakes(old, new):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(CLEAN.replace(old, new, 1)), SCHEMA)
