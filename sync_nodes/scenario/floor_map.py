"""The walls of an occupancy map, read as Nav2's map server reads it."""

from __future__ import annotations

import cmath
import functools
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.errors import SettingsError
from sync_nodes.settings.document import read_file
from sync_nodes.settings.kinds import REQUIRED, Choice, Flag, Number, Numbers, Spec, Text

_MOST_CELLS, _MOST_BOXES = 25_000_000, 20_000
_SMALLER = "crop it to the room that the fleet uses, or save it at a coarser resolution"
_KEYS: dict[str, Spec[Any]] = {
    "image": Text(default=REQUIRED),
    "resolution": Number(default=REQUIRED, low=1e-3, high=10),
    "origin": Numbers(default=REQUIRED, length=3),
    "occupied_thresh": Number(default=REQUIRED, low=0, high=1),
    "free_thresh": Number(default=REQUIRED, low=0, high=1),
    "mode": Choice(default="trinary", options=("trinary", "scale", "raw")),
}


class FloorMap(NamedTuple):
    """Rectangles that cover the occupied cells. Unknown cells are taken to be free."""

    centres: Array  # complex, in the shared frame
    sizes: Array  # complex: the length along the map's x, and the width
    yaw: float

    def distances(self, points: Array) -> Array:
        """Return how far each of some complex points is from the nearest wall."""
        local = (points[:, None] - self.centres) * cmath.rect(1, -self.yaw)
        x, y = np.abs(local.real) - self.sizes.real / 2, np.abs(local.imag) - self.sizes.imag / 2
        return np.hypot(x.clip(0), y.clip(0)).min(axis=1, initial=np.inf)


def read_map(path: Path) -> FloorMap:
    """Read a map's YAML file and its image."""
    try:
        path.stat()
    except OSError as error:
        raise SettingsError(f"cannot read world.map: {path}: {error.strerror}") from error
    if path.suffix.lower() in (".pgm", ".png", ".bmp") or not isinstance(
        data := read_file(path), Mapping
    ):
        raise SettingsError(f"world.map must be the YAML file of a map, which {path} is not")
    if missing := [
        key for key, spec in _KEYS.items() if spec.default is REQUIRED and key not in data
    ]:
        raise SettingsError(f"the map {path} has no {missing[0]}")
    keys = {k: spec.parse(data.get(k, spec.default), f"{k} of {path}") for k, spec in _KEYS.items()}
    negate = data.get("negate", 0)
    is_negated = str(negate) == "1" or (str(negate) != "0" and Flag().parse(negate, "negate"))
    image = path.parent / str(keys.pop("image"))
    changed_at = image.stat().st_mtime_ns if image.exists() else 0
    return _walls(path, image, changed_at, is_negated, **keys | {"origin": tuple(keys["origin"])})


@functools.lru_cache(maxsize=2)
def _walls(path: Path, image: Path, changed_at: int, is_negated: bool, **keys: Any) -> FloorMap:
    grey, is_opaque = _pixels(image)
    darkness = (grey if is_negated else 255 - grey) / np.float32(255)
    if keys["mode"] == "raw":
        occupied = (grey >= 100 * keys["occupied_thresh"]) & (grey <= 100)
    else:
        occupied = (
            (darkness >= keys["occupied_thresh"]) & (darkness > keys["free_thresh"]) & is_opaque
        )
    boxes = (
        np.array(list(_rectangles(occupied[::-1], path)), complex).reshape(-1, 2)
        * keys["resolution"]
    )
    x, y, yaw = keys["origin"]
    return FloorMap(
        complex(x, y) + boxes.mean(axis=1) * cmath.rect(1, yaw), boxes[:, 1] - boxes[:, 0], yaw
    )


def _pixels(path: Path) -> tuple[Array, Array]:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            image = Image.open(path)
        with image:
            if image.width * image.height > _MOST_CELLS:
                raise Image.DecompressionBombError
            if image.mode.startswith("I"):  # 16 bits
                return np.asarray(image) >> 8, np.array(True)
            grey, alpha = np.moveaxis(np.asarray(image.convert("LA")), -1, 0)
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise SettingsError(f"{path} has over {_MOST_CELLS:,} cells; {_SMALLER}") from error
    except (OSError, ValueError, SyntaxError) as error:
        raise SettingsError(f"cannot read the map's image {path}: {error}") from error
    return grey, alpha == 255


def _rectangles(occupied: Array, path: Path) -> Iterator[tuple[complex, complex]]:
    """Yield two corners of each, in cells. A run of cells joins an equal one in the row before."""
    growing: dict[tuple[int, int], int] = {}
    count = 0
    for y, row in enumerate([*occupied, np.zeros(1, bool)]):
        edges = np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2)
        runs = {(left, right): growing.get((left, right), y) for left, right in edges.tolist()}
        for (left, right), bottom in growing.items():
            if (left, right) not in runs:
                count += 1
                yield complex(left, bottom), complex(right, y)
        if count > _MOST_BOXES:
            raise SettingsError(f"{path} has over {_MOST_BOXES:,} pieces of wall; {_SMALLER}")
        growing = runs
