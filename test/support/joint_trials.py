"""A lift and motors under periodic loads: our laws, and a PI loop with feedforward on each."""

import numpy as np

from support.joint_bench import JointBench, jacks, lift, motors, spindles

SECONDS, JUDGED = 30, 6
MACHINES = {"lift": (lift, jacks, 0.02), "motors": (motors, spindles, 3.0)}  # and their speed


class PiLoop:
    """Follows a ramp that it knows exactly. It compares each reading with the ramp at its stamp."""

    neighbours = ()

    def __init__(self, start, speed, gains, period, every):
        self._start, self._speed, self._gains = start, speed, gains
        self._period, self._every = period, every
        self._ticks, self._began, self._stamp, self._error, self._sum = 0, None, 0.0, 0.0, 0.0

    def enable(self, on):
        self._began = self._stamp

    def measure(self, position, stamp):
        self._stamp = stamp
        if self._began is not None:
            error = self._start + self._speed * (stamp - self._began) - position[0]
            self._error = np.angle(np.exp(1j * error))

    def step(self):
        self._ticks += 1
        if self._began is None or self._ticks % self._every:
            return (), None
        self._sum += self._error * self._period
        return (self._speed + self._gains[0] * self._error + self._gains[1] * self._sum,), None

    def status(self):
        return {"state": "driving"}


def ours(machine, seconds=SECONDS, **changes):
    """Return the widest difference between two machines in the last seconds, at 50 Hz."""
    scenario, rigs, speed = MACHINES[machine]
    bench = JointBench(
        scenario(reference={"velocity": [speed]}, safety={}, **changes), rigs()
    ).enable()
    assert not bench.run(seconds).stops, bench.stops
    assert bench.last(JUDGED)[-1, 0] - bench.last(JUDGED)[0, 0] > 0.95 * speed * JUDGED
    return bench.apart(JUDGED)


def pi(machine, kp, ki, rate=50, delay=0.02):
    """The same for PI loops. One that does not keep to the ramp scores infinity."""
    _, make, speed = MACHINES[machine]
    rigs, step = make(), min(0.01, 1 / rate)
    loops = {
        name: PiLoop(rig.truth[0], speed, (kp, ki), 1 / rate, round(1 / rate / step))
        for name, rig in rigs.items()
    }
    bench = JointBench(None, rigs, step, delay, agents=loops).enable().run(SECONDS / 2)
    strays = np.abs(np.diff(bench.last(JUDGED), axis=0) / step - speed).max() > speed
    return np.inf if strays else bench.apart(JUDGED)
