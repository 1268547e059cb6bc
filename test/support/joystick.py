"""Bags of robots that someone drives by hand, written by rosbags."""

import math
from collections import deque

import numpy as np
from rosbags.rosbag2 import Writer

from support.bags import EPOCH, STORE, header, make

STEP = 0.01


class Textbook:
    """A first-order lag with an acceleration limit, integrated in small steps."""

    def __init__(
        self,
        lag,
        acceleration=math.inf,
        turn_acceleration=math.inf,
        gain=1.0,
        yaw=0.0,
        frame="body",
    ):
        self._lag, self._limits, self._gain, self._frame = (
            lag,
            (acceleration, turn_acceleration),
            gain,
            frame,
        )
        self._xy, self._yaw, self._speeds = 0j, yaw, [0j, 0.0]

    def step(self, command):
        for _ in range(5):
            for k, wanted in enumerate((self._gain * complex(*command[:2]), command[3])):
                change = (wanted - self._speeds[k]) / self._lag
                self._speeds[k] += STEP / 5 * change * min(self._limits[k] / (abs(change) or 1), 1)
            self._xy += (
                STEP / 5 * self._speeds[0] * np.exp(1j * self._yaw * (self._frame == "body"))
            )
            self._yaw += STEP / 5 * self._speeds[1]

    def pose(self):
        return [self._xy.real, self._xy.imag, 0.0, self._yaw]


def stick(most, seed=0):
    """Return a function of time: a new random command every two or three seconds."""
    rng = np.random.default_rng(seed)
    times, commands = 1 + np.cumsum(rng.uniform(1.5, 3, 200)), rng.uniform(-1, 1, (201, 4)) * most
    commands[::4] = 0
    return lambda time: commands[np.searchsorted(times, time)].tolist()


def record(
    path,
    robots,
    seconds=40,
    *,
    delay=0.05,
    latency=0.04,
    rate=25,
    noise=0.001,
    clock=0.0,
    stamped=False,
    topics=("/{}/odom", "/{}/cmd_vel"),
    bodies=None,
):
    """`robots` maps each name to a vehicle and its stick. Commands go out at 20 Hz.

    `bodies` maps a name to a second vehicle that gets the same commands, and is its ground truth.
    """
    rng, written = np.random.default_rng(1), []
    for name, (vehicle, commanded) in robots.items():
        on_their_way = deque([[0.0] * 4] * round(delay / STEP))
        body = (bodies or {}).get(name)
        for tick in range(round(seconds / STEP)):
            now = EPOCH + round(tick * STEP * 1e9)
            if tick % 5 == 0:
                command = commanded(tick * STEP)
                written.append(
                    (now, topics[1].format(name), _twist(command, now if stamped else None))
                )
            if tick % round(1 / (rate * STEP)) == 0:
                pose = _pose(now + round(clock * 1e9), vehicle.pose() + rng.normal(0, noise, 4))
                written.append((now + round(latency * 1e9), topics[0].format(name), pose))
                if body:
                    written.append((now, f"/{name}/ground_truth", _pose(now, body.pose())))
            on_their_way.append(command)
            if body:
                body.step(on_their_way[0])
            vehicle.step(on_their_way.popleft())
    with Writer(path, version=8) as writer:
        kinds = {topic: message.__msgtype__ for _, topic, message in written}
        connections = {
            topic: writer.add_connection(topic, kind, typestore=STORE)
            for topic, kind in kinds.items()
        }
        for time, topic, message in sorted(written, key=lambda each: each[0]):
            writer.write(connections[topic], time, STORE.serialize_cdr(message, kinds[topic]))
    return path


def _twist(command, stamp):
    linear, angular = (
        make("geometry_msgs/Vector3", *map(float, v)) for v in (command[:3], (0, 0, command[3]))
    )
    twist = make("geometry_msgs/Twist", linear, angular)
    return make("geometry_msgs/TwistStamped", header(stamp), twist) if stamp else twist


def _pose(stamp, values):
    x, y, z, yaw = map(float, values)
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, z), turn)
    return make("geometry_msgs/PoseStamped", header(stamp), pose)
