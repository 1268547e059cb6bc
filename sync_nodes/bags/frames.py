"""The poses of frames in a bag's TF, through whatever chains lead to them."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from sync_nodes.bags.series import Series
from sync_nodes.bags.storage import Sink
from sync_nodes.control import Array, transforms
from sync_nodes.wire.cdr import NANOSECONDS, MalformedError, read_transforms

_OLDEST = 5 * NANOSECONDS  # a link that has not come for longer says nothing
_Key = tuple[str, str, str, bool]  # namespace, child, parent, and whether it is static


class Frames:
    """Collects transforms. Each namespace has a tree of its own, which rests on the shared one."""

    def __init__(self) -> None:
        self.unusable = 0
        self._links: dict[_Key, tuple[array[int], array[float]]] = defaultdict(
            lambda: (array("q"), array("d"))
        )

    def sink(self, topic: str) -> Sink:
        """Return where a topic's messages go."""
        namespace, is_static = topic.rpartition("/")[0].strip("/"), topic.endswith("_static")

        def take(recorded: int, raw: bytes) -> None:
            try:
                found = read_transforms(raw)
            except MalformedError:
                found, self.unusable = [], self.unusable + 1
            for child, reading in found if recorded < 2**63 else ():
                times, values = self._links[namespace, child, reading.frame_name, is_static]
                times.extend((reading.stamp, recorded))
                values.extend(reading.values)

        return take

    @property
    def labels(self) -> list[str]:
        """Every frame that has a parent, as it can be selected."""
        return sorted({_label(namespace, child) for namespace, child, *_ in self._links})

    def series(self, wanted: Callable[[str], bool], root: str | None) -> Iterator[Series]:
        """Yield the pose of each wanted frame in `root`, or in the root of its tree."""
        # Of two parents, or of a shared link and a namespace's own, the later one here counts.
        keys = sorted(self._links, key=lambda key: (bool(key[0]), len(self._links[key][0])))
        for namespace, child in dict.fromkeys(key[:2] for key in keys):
            if not (wanted(label := _label(namespace, child)) or wanted(child)):
                continue
            tree = {key[1]: key for key in keys if key[0] in ("", namespace)}
            parents = {name: key[2] for name, key in tree.items()}
            top = transforms.ancestors(child, parents)[-1]
            found = transforms.chain(child, root, parents) if root else None
            up, down = found or transforms.chain(child, top, parents) or ([], [])
            frame = root if found and root else top
            yield self._along(
                label, frame, [tree[name] for name in up], [tree[name] for name in down]
            )

    def _link(self, key: _Key) -> Series:
        times, values = self._links[key]
        stamps, recorded = np.frombuffer(times, np.int64).reshape(-1, 2).T
        link = Series("", stamps, recorded, np.frombuffer(values).reshape(-1, 7))
        good = np.abs(link.values).max(axis=1) < 1e100
        good &= ~(link.hidden() & ~link.values[:, 3:].any(axis=1))
        self.unusable += int((~good).sum())
        return link[good]

    def _along(self, label: str, frame: str, up: list[_Key], down: list[_Key]) -> Series:
        """The pose is taken at each message of the chain's busiest link."""
        links = {key: self._link(key) for key in up + down}
        moving = [link for key, link in links.items() if not key[3]]
        if not (moving and all(links.values())):
            return Series(label, np.zeros(0, int), np.zeros(0, int), np.zeros((0, 7)))
        lead = max(moving, key=len)
        known = np.ones(len(lead), bool)

        def at_lead(key: _Key) -> Array:
            if key[3] or links[key] is lead:
                return links[key].values[-1] if key[3] else lead.values.T
            values, is_recent = _interpolated(links[key], lead)
            known[~is_recent] = False
            return values

        pose = transforms.along(*([list(at_lead(key)) for key in part] for part in (up, down)))
        values = np.column_stack(np.broadcast_arrays(*pose))
        return Series(label, lead.stamps, lead.recorded, values, frames=frozenset([frame]))[known]


def _label(namespace: str, child: str) -> str:
    is_own = namespace and namespace.rpartition("/")[2] not in child.split("/")
    return f"{namespace}/{child}" if is_own else child


def _interpolated(link: Series, lead: Series) -> tuple[Array, Array]:
    """Return a link's seven values at another's messages, and where it is recent enough."""
    runs_on = all(np.diff(each.stamps).min(initial=0) > -NANOSECONDS // 2 for each in (link, lead))
    known, wanted = (each.stamps if runs_on else each.recorded for each in (link, lead))
    order = np.argsort(known, kind="stable")
    known, wanted, values = known[order] - known[0], wanted - known[0], link.values[order]
    # q and −q are one rotation, but halfway between them is none.
    flips = np.einsum("ij,ij->i", values[1:, 3:], values[:-1, 3:]) < 0
    values[1:, 3:] *= np.cumprod(np.where(flips, -1, 1))[:, None]
    after = np.searchsorted(known, wanted).clip(0, len(known) - 1)
    nearest = np.minimum(
        np.abs(known[after] - wanted), np.abs(known[np.maximum(after - 1, 0)] - wanted)
    )
    return np.array([np.interp(wanted, known, column) for column in values.T]), nearest < _OLDEST
