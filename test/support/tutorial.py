"""Running the tutorial's offline commands."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorials" / "formation.md").read_text(encoding="utf-8")
SHOWN = re.findall(r"```console\n\$ sync-nodes ((?:check|simulate) .*)\n([^`]*)```", PAGE)


def assert_as_shown(number, cli):
    """Write the reader's two files into the working folder, and run one command."""
    command, shown = SHOWN[number]
    scenario = (ROOT / "config" / "tutorial.yaml").read_text()
    Path("my_fleet.yaml").write_text(scenario)
    room = re.search(r"```yaml\n(world:[^`]*)```", PAGE)[1]
    Path("room.yaml").write_text(re.sub(r"world: tb3.*\n", room, scenario))
    code, out, errors = cli(*shlex.split(command.removesuffix(" --gif")))
    printed = " ".join((errors + out).split())
    parts = (re.escape(" ".join(part.split())) for part in shown.split("…"))
    assert code == 0 and re.fullmatch(".*".join(parts), printed), printed
