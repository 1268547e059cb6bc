"""The tutorial's offline commands print what the page shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
SHOWN = re.findall(r"```console\n\$ sync-nodes ((?:check|simulate) .*)\n([^`]*)```", PAGE)


@pytest.mark.parametrize("number", range(4))
def test_the_output_is_as_shown(number, cli, tmp_path, monkeypatch):
    command, shown = SHOWN[number]
    shutil.copy(ROOT / "config" / "tutorial.yaml", tmp_path / "my_fleet.yaml")
    monkeypatch.chdir(tmp_path)
    code, out, errors = cli(*shlex.split(command))
    printed = " ".join((errors + out).split())
    parts = (re.escape(" ".join(part.split())) for part in shown.split("…"))
    assert code == 0 and re.fullmatch(".*".join(parts), printed), printed
