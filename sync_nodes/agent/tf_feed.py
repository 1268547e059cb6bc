"""A robot's pose, put together from the transforms on TF."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Reason, Stop
from sync_nodes.control import transforms
from sync_nodes.plants.robot import RobotSettings
from sync_nodes.wire.cdr import MalformedError, Reading, read_transforms

_MOST_FRAMES = 10_000


@dataclass
class _Link:
    reading: Reading
    heard_at: float
    is_static: bool
    is_own: bool  # it came on the robot's own topic, and so overrules the shared one
    count: int = 0


class TfFeed(Feed):
    """Gives a pose each time that the chain's quickest link arrives, with that link's stamp.

    The other links count as they last were. A localizer's correction comes seldom, is dated
    ahead, and repeats itself while the robot stands, so it has a longer timeout of its own.

    Args:
        frame: the shared frame; None for the root of the robot's tree.
    """

    def __init__(
        self,
        plant: RobotSettings,
        name: str,
        frame: str | None,
        on_reading: Callable[[Reading | None, Now], None],
    ) -> None:
        super().__init__(plant.incoming(), 0, on_reading=on_reading)
        base = plant.base_frame.strip("/")
        self._bases, self._target = (f"{name}/{base}", base), frame and frame.strip("/")
        self._slow_timeout = plant.tf_timeout
        self._links: dict[str, _Link] = {}
        self._parents: dict[str, str] = {}
        self._up: list[str] = []
        self._down: list[str] = []
        self._root, self._gap = "", ""

    def hear_transforms(self, raw: bytes, now: Now, *, is_static: bool, is_own: bool) -> None:
        """Take in a serialized TFMessage."""
        try:
            found = read_transforms(raw)
        except MalformedError:
            return
        heard = [
            child
            for child, reading in found
            if self._note(child, _Link(reading, now.steady, is_static, is_own))
        ]
        moving = [child for child in self._up + self._down if not self._links[child].is_static]
        if not moving or (quickest := max(moving, key=lambda c: self._links[c].count)) not in heard:
            return
        if old := [c for c in moving if now.steady > self._links[c].heard_at + self._slow_timeout]:
            link = f"{self._parents[old[0]]} → {old[0]}"
            self._gap = f"{link} has not come for {self._slow_timeout:g} s; check the localizer"
            return
        up, down = (
            [self._links[child].reading.values for child in part] for part in (self._up, self._down)
        )
        self._gap, stamp = "", self._links[quickest].reading.stamp
        self.take(Reading(stamp, self._root.encode(), tuple(transforms.along(up, down))), now)

    def fault(self, now: Now) -> Stop | None:
        fault = super().fault(now)
        if fault and fault.reason is Reason.STALE and self._gap:
            return fault._replace(words=f"stale: on {self.topic}, {self._gap}")
        return fault

    def _note(self, child: str, link: _Link) -> bool:
        before = self._links.get(child)
        if (before.is_own > link.is_own) if before else len(self._links) >= _MOST_FRAMES:
            return False
        link.count = before.count + 1 if before else 0
        self._links[child] = link
        if self._parents.get(child) != (parent := link.reading.frame_name):
            self._parents[child] = parent
            self._find_chain()
        return True

    def _find_chain(self) -> None:
        known = {*self._parents, *self._parents.values()}
        self._up, self._down = [], []
        if (base := next((each for each in self._bases if each in known), None)) is None:
            self._gap = f"no frame is called {' or '.join(self._bases)}; set plant.base_frame"
            return
        above = transforms.ancestors(base, self._parents)
        self._root = self._target or above[-1]
        if found := transforms.chain(base, self._root, self._parents):
            (self._up, self._down), self._gap = found, ""
            for child in self._up + self._down:  # so that a link that came late is counted fairly
                self._links[child].count = 0
        else:
            tree, advice = " → ".join(reversed(above)), "start the localizer, or set plant.frame"
            self._gap = f"{tree} is not joined to {self._root}; {advice}"
