"""The tutorial's offline commands print what the page shows."""

import re

import pytest

import sync_nodes
from support.tutorial import ROOT, assert_as_shown


@pytest.mark.parametrize("number", range(4))
def test_the_output_is_as_shown(number, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_as_shown(number, cli)


def test_the_first_tutorials_own_plant_is_guaranteed_and_settles(tmp_path):
    page = (ROOT / "docs" / "tutorials" / "oscillators.md").read_text(encoding="utf-8")
    for name, language in (("tank.py", "python"), ("tanks.yaml", "yaml")):
        (tmp_path / name).write_text(re.search(f"```{language}\n([^`]*)```", page)[1])
    assert sync_nodes.check(tmp_path / "tanks.yaml").verdict == "guaranteed"
    assert sync_nodes.simulate(tmp_path / "tanks.yaml").summary["sync_error"]["final"] < 1e-3


def test_an_error_in_a_plant_of_ones_own_names_its_line(tmp_path):
    lines = "import math, sync_nodes", "class Tank(sync_nodes.Plant):"
    lines += "    def derivative(self, x, u):", "        return u - math.sqrt(x)"
    (tmp_path / "tank.py").write_text("\n".join(lines))
    with pytest.raises(sync_nodes.SyncNodesError, match="failed in line 4: TypeError"):
        sync_nodes.Scenario({"agents": 2, "plant": f"{tmp_path}/tank.py:Tank"})
