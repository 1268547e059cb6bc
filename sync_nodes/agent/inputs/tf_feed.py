"""A robot's pose, put together from the transforms on TF."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control import transforms
from sync_nodes.plants.vehicles.base import USUAL_BASES, RobotSettings
from sync_nodes.wire.cdr import MalformedError, Reading, read_transforms

_MOST_FRAMES = 10_000


@dataclass
class _Link:
    reading: Reading
    changed_at: float  # when its stamp last did
    is_static: bool
    is_own: bool  # it came on the robot's own topic, and so overrules the shared one


class TfFeed(Feed):
    """Gives a pose each time that the moving link nearest to the base arrives, with its stamp.

    The other links count as they last were. A localizer's correction comes seldom, is dated
    ahead, and repeats itself while the robot stands, so it has a longer timeout of its own. That
    goes by its stamp, since slam_toolbox repeats its last correction after the lidar has died.

    Args:
        frame: the shared frame; None for the root of the robot's tree.
        is_alone: no other robot is known of, so a plain base_link on the shared topic is this one.
    """

    def __init__(
        self,
        plant: RobotSettings,
        name: str,
        frame: str | None,
        is_alone: bool,
        on_reading: Callable[[Reading | None, Now], None],
    ) -> None:
        super().__init__(plant.incoming(), 0, on_reading=on_reading)
        base = plant.base_frame.strip("/")
        self._bases, self._target = (f"{name}/{base}", base), frame and frame.strip("/")
        self._is_anyones = base in USUAL_BASES and not is_alone
        self._slow_timeout = plant.tf_timeout
        self._links: dict[str, _Link] = {}
        self._parents: dict[str, str] = {}
        self._up: list[str] = []
        self._down: list[str] = []
        self._root, self._gap = "", ""
        self._no_base = (
            f"no frame is called {name}/{base}, or {base} on its own tf; set plant.base_frame"
        )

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
        if not moving or moving[0] not in heard:
            return
        if old := [
            c for c in moving if now.steady > self._links[c].changed_at + self._slow_timeout
        ]:
            link = f"{self._parents[old[0]]} → {old[0]}"
            self._gap = (
                f"{link} has had no new stamp for {self._slow_timeout:g} s; check the localizer"
            )
            return
        up, down = (
            [self._links[child].reading.values for child in part] for part in (self._up, self._down)
        )
        self._gap, stamp = "", self._links[moving[0]].reading.stamp
        self.take(Reading(stamp, self._root.encode(), tuple(transforms.along(up, down))), now)

    def fault(self, now: Now) -> Stop | None:
        fault = super().fault(now)
        if fault and fault.reason is Reason.STALE and self._gap:
            return fault._replace(message=f"stale: on {self.topic}, {self._gap}")
        return fault

    def _note(self, child: str, link: _Link) -> bool:
        before = self._links.get(child)
        if (before.is_own > link.is_own) if before else len(self._links) >= _MOST_FRAMES:
            return False
        if child == self._bases[1] and self._is_anyones and not link.is_own:
            self._gap = self._gap if self._up else self._no_base
            return False
        if before and before.reading.stamp == link.reading.stamp != 0:
            link.changed_at = before.changed_at
        self._links[child] = link
        if self._parents.get(child) != (parent := link.reading.frame_name):
            self._parents[child] = parent
            self._find_chain()
        return True

    def _find_chain(self) -> None:
        known = self._parents
        self._up, self._down = [], []
        if (base := next((each for each in self._bases if each in known), None)) is None:
            self._gap = self._no_base
            return
        above = transforms.ancestors(base, self._parents)
        self._root = self._target or above[-1]
        if found := transforms.chain(base, self._root, self._parents):
            (self._up, self._down), self._gap = found, ""
        else:
            tree, advice = " → ".join(reversed(above)), "start the localizer, or set plant.frame"
            self._gap = f"{tree} is not joined to {self._root}; {advice}"
