"""Robots whose poses are on TF, with a localizer that corrects their drifting odometry."""

import cmath
import math

import numpy as np

from support.bags import header, make
from support.floor import Floor
from support.rig import serialized


def transform(stamp, parent, child, xy=0j, yaw=0.0, z=0.0):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    move = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", xy.real, xy.imag, z), turn)
    return make("geometry_msgs/TransformStamped", header(stamp, parent), child, move)


def tf_message(*transforms):
    return serialized(make("tf2_msgs/TFMessage", list(transforms)))


class Localized:
    """Odometry runs 2% long from its own origin. Once a second, map → odom puts that right."""

    MOUNT = 0.05 + 0j  # base_link lies ahead of base_footprint

    def __init__(self, prefix, seed, noise=0.005):
        self._prefix, self._rng, self._noise = prefix, np.random.default_rng(seed), noise
        self._origin, self._next = None, -math.inf
        self.localizes = True

    def static(self):
        return tf_message(
            transform(1, f"{self._prefix}base_footprint", f"{self._prefix}base_link", self.MOUNT)
        )

    def messages(self, stamp, xy, yaw):
        xy -= self.MOUNT * cmath.rect(1, yaw)
        self._origin = self._origin or (xy, yaw)
        turn, odom = cmath.rect(1, self._origin[1]), f"{self._prefix}odom"
        driven = 1.02 * (xy - self._origin[0]) / turn
        if self.localizes and stamp >= self._next:
            self._next, seen = stamp + 10**9, xy + complex(*self._rng.normal(0, self._noise, 2))
            yield tf_message(
                transform(stamp + 10**9, "map", odom, seen - driven * turn, self._origin[1])
            )
        yield tf_message(
            transform(stamp, odom, f"{self._prefix}base_footprint", driven, yaw - self._origin[1])
        )


class TfFloor(Floor):
    """With `shared`, every agent hears all robots on one topic, and frames have prefixes."""

    def __init__(self, data, shared):
        self._shared = shared
        self.trees = {
            name: Localized(f"{name}/" * shared, k) for k, name in enumerate(data["agents"])
        }
        super().__init__(data | {"plant": data["plant"] | {"pose_type": "tf"}}, standing=0)
        for name, tree in self.trees.items():
            self._send(name, tree.static(), self.now, is_static=True)
        self.run(2)

    def report_pose(self, name, stamp, pose, arrival):
        for raw in self.trees[name].messages(self._at(stamp).ros, pose.xy, pose.yaw):
            self._send(name, raw, self._at(arrival), is_static=False)

    def _send(self, name, raw, now, is_static):
        for each in self.wired.values() if self._shared else [self[name]]:
            each.machine.feed.hear_transforms(
                raw, now, is_static=is_static, is_own=not self._shared
            )
