"""The poses of frames in a bag's TF, through whatever chains lead to them."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sync_nodes.bags.clocks import BACK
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
        self._namespaces: set[str] = set()
        self._links: dict[_Key, tuple[array[int], array[float]]] = defaultdict(
            lambda: (array("q"), array("d"))
        )

    def sink(self, topic: str) -> Sink:
        """Return where a topic's messages go."""
        namespace, is_static = topic.rpartition("/")[0].strip("/"), topic.endswith("_static")
        if not is_static:
            self._namespaces.add(namespace)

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
        found_labels = []
        for namespace, child in dict.fromkeys(key[:2] for key in keys):
            if not (wanted(label := _label(namespace, child)) or wanted(child)):
                continue
            found_labels.append(label)
            tree = {key[1]: key for key in keys if key[0] in ("", namespace)}
            parents = {name: key[2] for name, key in tree.items()}
            top = transforms.ancestors(child, parents)[-1]
            found = transforms.chain(child, root, parents) if root else None
            up, down = found or transforms.chain(child, top, parents) or ([], [])
            frame = root if found and root else top
            yield self._along(
                label, frame, [tree[name] for name in up], [tree[name] for name in down]
            )
        yield from map(Series.empty, filter(wanted, self._lacking(found_labels)))

    def _lacking(self, found: list[str]) -> list[str]:
        """Name the frames that other robots would have, if they were like those that were found.

        A robot shows by an empty tf topic of its own, by a moving frame that it has in common with
        those, or by something that is mounted on the frame that it lacks.
        """
        owners = {label.rpartition("/")[0] for label in found} - {""}
        ends = {label.rpartition("/")[2] for label in found if "/" in label}
        moving = [_label(*key[:2]).rpartition("/") for key in self._links if not key[3]]
        parents = [_label(key[0], key[2]).rpartition("/") for key in self._links]
        usual = {frame for owner, _, frame in moving if owner in owners}
        others = self._namespaces - {key[0] for key in self._links if not key[3]}
        others |= {owner for owner, _, frame in moving if frame in usual}
        others |= {owner for owner, _, frame in parents if frame in ends}
        return sorted(
            f"{other}/{end}"
            for other in others - {""}
            for end in ends
            if not any(f"/{other}".endswith(f"/{owner}") for owner in owners)
        )

    def _rivalry(self, key: _Key, link: Series) -> list[str]:
        """A link may have a rival with the same parent, or with another."""
        namespace, child, parent, is_static = key
        for other, (times, _) in self._links.items():
            if other[:2] != key[:2] or other == key or (is_static and other[3]):
                continue
            if is_static or other[3]:
                return [f"{_label(namespace, child)} is published both as static and as moving"]
            if max(times[1], link.recorded[0]) < min(times[-1], link.recorded[-1]):
                return [f"{_label(namespace, child)} has two parents, {parent} and {other[2]}"]
        return replace(link, label=_label(namespace, child)).rivalry()

    def _link(self, key: _Key) -> Series:
        times, values = self._links[key]
        stamps, recorded = np.frombuffer(times, np.int64).reshape(-1, 2).T
        link = Series("", stamps, recorded, np.frombuffer(values).reshape(-1, 7))
        good = np.abs(link.values).max(axis=1) < 1e100
        good &= ~(link.hidden() & ~link.values[:, 3:].any(axis=1))
        self.unusable += int((~good).sum())
        return link[good]

    def _along(self, label: str, frame: str, up: list[_Key], down: list[_Key]) -> Series:
        """The pose is taken at each message of the moving link nearest to it, as it is live."""
        links = {key: self._link(key) for key in up + down}
        moving = [link for key, link in links.items() if not key[3]]
        if not (moving and all(links.values())):
            return Series.empty(label)
        lead = moving[0]
        known = np.ones(len(lead), bool)

        def at_lead(key: _Key) -> Array:
            if key[3] or links[key] is lead:
                return links[key].values[-1] if key[3] else lead.values.T
            values, is_recent = _interpolated(links[key], lead)
            known[~is_recent] = False
            return values

        pose = transforms.along(*([list(at_lead(key)) for key in part] for part in (up, down)))
        values = np.column_stack(np.broadcast_arrays(*pose))
        doubts = [doubt for key, link in links.items() for doubt in self._rivalry(key, link)]
        whole = Series(label, lead.stamps, lead.recorded, values, frames=frozenset([frame]))
        on_wheels = all("odom" in key[2] for key in links if not key[3])
        return replace(whole, doubts=doubts, is_dead_reckoned=on_wheels)[known]


def _label(namespace: str, child: str) -> str:
    is_own = namespace and namespace.rpartition("/")[2] not in child.split("/")
    return f"{namespace}/{child}" if is_own else child


def _interpolated(link: Series, lead: Series) -> tuple[Array, Array]:
    """Return a link's seven values at another's messages, and where it is recent enough."""
    runs_on = all(np.diff(each.stamps).min(initial=0) > -BACK for each in (link, lead))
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
