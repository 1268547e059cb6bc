"""Where the shipped files are, however the package was installed."""

from __future__ import annotations

from pathlib import Path

from sync_nodes.errors import SettingsError
from sync_nodes.settings.kinds import suggestion


def config_folder() -> Path:
    """Find `config/`: in the checkout, or under the prefix that pip or colcon installed to."""
    root = Path(__file__).parents[2]
    if (root / "package.xml").is_file():
        return root / "config"
    for prefix in (root, *root.parents):
        if (folder := prefix / "share" / "sync_nodes" / "config").is_dir():
            return folder
    raise SettingsError(f"the shipped scenarios are not installed in any share/ above {root}")


def shipped() -> dict[str, Path]:
    """Return the shipped scenarios by name."""
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}


def find_scenario(name: str | Path) -> Path:
    """Take a path, or the name of a shipped scenario."""
    path = Path(name).expanduser()
    if path.exists() and not path.is_dir():
        return path
    known = shipped()
    if (stem := str(name).removesuffix(".yaml")) in known:
        return known[stem]
    raise SettingsError(
        f"'{name}' is neither a file nor a shipped scenario; {suggestion(stem, known)}"
    )
