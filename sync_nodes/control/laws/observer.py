"""The observer law: each agent estimates its own disturbance, and shares only its output."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sync_nodes.control import Array, Matrices, either
from sync_nodes.control.frequencies import highest_frequency
from sync_nodes.control.laws.base import (
    PROPORTIONAL,
    Coupling,
    GainSearch,
    Law,
    LawSettings,
    Loops,
    Observation,
    Scale,
    Wiring,
    times,
)
from sync_nodes.control.learning import Learning
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.control.observer import Observer, observer
from sync_nodes.control.rounding import rounded
from sync_nodes.settings.kinds import Number
from sync_nodes.settings.section import optional

_SPARSE = 6.0  # the ratio of the Laplacian's eigenvalues from which momentum pays


class ObserverSettings(LawSettings):
    """The gains of the observer law. A scenario chooses those that are omitted."""

    GAINS = LIVE_GAINS = ("proportional", "momentum", "damping", "bandwidth")
    IS_LOCAL = True

    proportional: float | None = optional(PROPORTIONAL)
    momentum: float | None = optional(
        Number("Observer law: k, the rate at which a difference builds up speed.", low=0, high=1e9)
    )
    damping: float | None = optional(
        Number("Observer law: a, the rate at which that speed dies, 1/s.", above=0, high=1e6)
    )
    bandwidth: float | None = optional(
        Number("Observer law: how quickly the disturbance is estimated, rad/s.", low=0.01, high=1e4)
    )

    @property
    def gains_in_use(self) -> tuple[float, float, float, float]:
        """p, k, a and the bandwidth. An agent that is told none gets cautious ones."""
        p = 1.0 if self.proportional is None else self.proportional
        return p, self.momentum or 0.0, self.damping or 1.0, self.bandwidth or 2.0

    @property
    def chooses_gains(self) -> bool:
        return any(getattr(self, name) is None for name in self.GAINS)

    @property
    def stiffness(self) -> float:
        p, k, a, _ = self.gains_in_use
        return p + k / a

    def with_defaults(self) -> ObserverSettings:
        return self._with(*self.gains_in_use)

    def slower(self, factor: float) -> ObserverSettings:
        p, k, a, bandwidth = self.gains_in_use
        return self._with(factor * p, factor**2 * k, factor * a, factor * bandwidth)

    def build(self, wiring: Wiring) -> Law:
        return ObserverLaw(self, wiring)

    def state_names(self, channel: str) -> list[str]:
        return []

    def observer(self, model: LinearModel, learnt: list[float]) -> Observer:
        """Return the filter of an agent that has learnt some frequencies."""
        reject, bandwidth = self.reject, self.gains_in_use[3]
        omega = (*reject.omega, *learnt)
        return observer(model, bandwidth, reject.constant, omega, reject.learn - len(learnt))

    def loop_states(self, delay: int) -> int:
        return 4 + self.reject.model().size + 2 * self.reject.learn + delay

    def closed_loops(
        self,
        plant: Matrices,
        coupling: Coupling,
        period: float,
        delay: int,
        lead: float,
        model: LinearModel | None,
    ) -> Loops:
        """With an exact model the filter's errors die by themselves, whatever has been learnt.

        Otherwise the loop is also tried with frequencies from the whole range that can be.
        """
        assert model is not None
        tried: list[list[float]] = [[]]
        if (count := self.reject.learn) and model.blur:
            highest = highest_frequency(model)
            tried += [np.linspace(low * highest, highest, count).tolist() for low in (0.15, 0.8)]
        loops = [
            self._loops(plant, coupling, period, delay, self.observer(model, learnt), len(model.a))
            for learnt in tried
        ]
        return Loops(*(np.concatenate(parts) for parts in zip(*loops, strict=True)))

    def _loops(
        self,
        plant: Matrices,
        coupling: Coupling,
        period: float,
        delay: int,
        own: Observer,
        modelled: int,
    ) -> Loops:
        """The state is x, the estimate, the momentum, and the last `delay` outputs."""
        p, k, damping, _ = self.gains_in_use
        each, laplacian = np.eye(coupling.copies), coupling.reduced(coupling.outer)
        a, b, c = (np.kron(each, m) for m in plant)
        on_disturbance = own.feedback.any(axis=0) * (np.arange(len(own.a)) >= modelled)
        own = Observer(*(np.kron(each, m) for m in own))
        r = len(c)
        sizes = np.cumsum([len(a), len(own.a), r])
        x, estimate, speed, past = np.split(np.eye(sizes[-1] + delay * r), sizes)
        outputs = np.vstack([c @ x, past])  # of this tick, and then ever older
        error = laplacian @ outputs[-r:]
        if coupling.prompt:
            error = error + coupling.reduced(coupling.prompt.outer) @ (outputs[:r] - outputs[-r:])
        corrected = estimate + own.gain @ (c @ x - own.c @ estimate)
        u = own.feedback @ corrected + own.steering @ (speed - p * error)
        rows = [
            a @ x + b @ u,
            own.a @ corrected + own.b @ u,
            math.exp(-damping * period) * bool(k) * speed - k * period * error,
            np.broadcast_to(outputs[:-r], (len(u), *past.shape)),
        ]
        apart = np.linalg.pinv(c).sum(axis=1) @ x + own.placing.sum(axis=1) @ estimate
        disturbed = np.tile(on_disturbance, coupling.copies) @ estimate
        starts = (np.tile(start, (len(u), 1)) for start in (disturbed, apart))
        return Loops(np.concatenate(rows, axis=1), *starts)

    def gain_search(self, scale: Scale) -> GainSearch:
        """Search p; on sparse two-way graphs also k and a; with a rough model, the bandwidth."""
        assert scale.model is not None
        largest, ratio = scale.eigenvalue, scale.eigenvalue / max(scale.smallest, 1e-9)
        widest = self._widest(scale)
        steering = self._with(1, 0, 1, self.bandwidth or widest).observer(scale.model, []).steering
        most = scale.most_proportional / np.linalg.norm(steering, 2)
        swings = scale.is_steady and ratio > _SPARSE and not scale.model.is_robot
        swings = swings if self.momentum is None else self.momentum > 0
        is_rough = scale.model.blur > 0 and self.bandwidth is None

        def law_at(logs: Array) -> ObserverSettings:
            values = np.exp(logs).tolist()
            bandwidth = min(values.pop(), widest) if is_rough else widest
            p, k, a = values if swings else (values[0], 0.0, 1.0)
            chosen = min(p, most), min(k, most**2 * largest), min(a, scale.rate), bandwidth
            given = (getattr(self, name) for name in self.GAINS)
            pairs = zip(given, chosen, strict=True)
            return self._with(*(rounded(v) if own is None else own for own, v in pairs))

        grid = []
        for quick in np.geomspace(1e-3, 0.8, 12) * scale.rate:
            points = [[quick / largest]]
            if swings:
                points = [
                    [quick / largest, k * quick**2 / largest, 2 * quick * math.sqrt(k / ratio)]
                    for k in (0.05, 0.2, 0.6)
                ]
            widths = [[widest * share] for share in (1, 0.5, 0.2)] if is_rough else [[]]
            grid += [np.log(point + width) for point in points for width in widths]
        return GainSearch(grid, law_at)

    def _widest(self, scale: Scale) -> float:
        """Return the bandwidth that the delay margin and the noise allow."""
        widest = 0.7 / (self.delay_margin + 1 / scale.rate)
        if scale.noise:  # it must neither shake the output nor use up the input
            widest = min(widest, 2 * math.sqrt(self.linear_range / scale.noise))
            widest = min(widest, math.sqrt(0.2 * scale.most_input / scale.noise))
        if scale.model and scale.model.is_robot:  # more would turn noise into a wobbling heading
            has_gusts = self.reject.omega or self.reject.learn
            widest = min(widest, (1.2 if has_gusts else 0.5) / scale.model.blur)
        return min(widest, 20.0)

    def variations(self) -> Iterator[dict[str, float]]:
        p, k, _, bandwidth = self.gains_in_use
        still = {"momentum": 0.0} if k else {}
        for f in (1, 2, 4, 10, 30, 100):
            lower = {"proportional": rounded(p / f)} | still
            slower = {"bandwidth": max(rounded(bandwidth / f), 0.01)}
            yield from (lower, slower, lower | slower)

    def _with(self, p: float, k: float, a: float, bandwidth: float) -> ObserverSettings:
        return replace(self, proportional=p, momentum=k, damping=a, bandwidth=bandwidth)


class ObserverLaw(Law):
    """u_i = F x̂_i + G (−p e_i + v_i) − φ̂_i,  v̇_i = −a v_i − k e_i,  e_i = Σ a_ij (y_i − y_j).

    For an integrator or a robot, F is zero and G is one.
    """

    def __init__(self, settings: ObserverSettings, wiring: Wiring) -> None:
        agents, channels = len(wiring.members), wiring.weights.shape[1]
        model = wiring.model()
        assert model is not None
        self._model, self._agents = model, agents
        self._period, self._weights = wiring.period, wiring.weights
        self._sum_by_owner = wiring.summing_matrix()
        self.state = np.zeros((agents, channels, 0))
        self._learning = None
        if settings.reject.learn:
            names = [member.name for member in wiring.members]
            self._learning = Learning(settings.reject, model, names)
        self._is_uniform = agents == 1 or not self._learning
        self._learnt: list[list[float]] = [[]] * agents
        self.retune(settings)
        # A decoupled plant's model is of one channel, and each channel has a copy of the filter.
        inputs = len(model.c)
        self._shape = agents, channels // inputs, inputs
        self._estimate = np.zeros((*self._shape[:2], self._each.a.shape[-1]))
        self._corrected = self._estimate
        self._speed, self._error = np.zeros((2, agents, channels))
        self._off_model: Array | None = np.ones(agents, bool)  # whose innovation is no disturbance

    def retune(self, settings: LawSettings) -> None:
        assert isinstance(settings, ObserverSettings)
        self._settings = settings
        self._p, self._k, damping, _ = settings.gains_in_use
        self._kept = math.exp(-damping * self._period)
        filters = [self._transposed(i) for i in range(1 if self._is_uniform else self._agents)]
        stacked = (np.array(parts) for parts in zip(*filters, strict=True))
        self._each = filters[0] if self._is_uniform else Observer(*stacked)

    def measure(self, reading: Observation) -> None:
        self._reading, each = reading, self._each
        innovation = reading.outputs.reshape(self._shape) - self._times(self._estimate, each.c)
        correction = self._times(innovation, each.gain)
        off_model = either(self._off_model, reading.absent)
        if off_model is not None:
            correction[off_model] = self._times(innovation, each.placing)[off_model]
        self._estimate += correction
        self._corrected = self._estimate  # `advance` makes a new one

    def command(self, difference: Array, age: int | Array) -> Array:
        self._error = self._sum_by_owner.dot(self._weights * difference[..., 0])
        own = self._times(self._estimate, self._each.feedback).reshape(self._error.shape)
        return own + self.input_for(self._speed - self._p * self._error)

    def estimate(self) -> Array:
        modelled = len(self._model.a)
        feedback = self._each.feedback[..., modelled:, :]
        return -self._times(self._corrected[..., modelled:], feedback).reshape(self._error.shape)

    def input_for(self, velocity: Array) -> Array:
        if self._model.takes_velocity:
            return velocity
        wanted = np.broadcast_to(velocity, self._speed.shape).reshape(self._shape)
        return self._times(wanted, self._each.steering).reshape(self._speed.shape)

    def advance(self, frozen: Array | None, applied: Array, off_model: Array | None) -> None:
        each, inputs, reading = self._each, applied.reshape(self._shape), self._reading
        self._estimate = self._times(self._estimate, each.a) + self._times(inputs, each.b)
        self._off_model = either(off_model, reading.absent)
        if self._k or self._speed.any():
            free = 1.0 if frozen is None else ~frozen[:, None]
            self._speed = self._kept * self._speed - self._k * self._period * free * self._error
        if learning := self._learning:
            if reading.absent is not None:
                learning.interrupt(np.flatnonzero(reading.absent).tolist())
            if reading.drift is None:
                changed = learning.step(reading.outputs.reshape(self._shape), inputs)
            else:
                changed = learning.step(reading.drift.reshape(self._shape), None)
            for agent in changed:
                self._take_up(agent, learning.finders[agent].omega)

    def coast(self, ticks: int) -> None:
        for agent in range(self._agents):
            self.forget(agent)
        if self._learning:
            self._learning.interrupt(range(self._agents))

    def forget(self, agent: int) -> None:
        self._estimate[agent] = self._speed[agent] = 0
        self._off_model = either(self._off_model, np.arange(self._agents) == agent)

    def adopt(self, agent: int, difference: Array, age: int) -> None:
        """Nothing is shared, so there is nothing to take over."""

    def learnt(self, agent: int) -> list[float]:
        return self._learnt[agent]

    def _transposed(self, agent: int) -> Observer:
        own = self._settings.observer(self._model, self._learnt[agent])
        return Observer(*(matrix.T.copy() for matrix in own))

    def _take_up(self, agent: int, omega: list[float]) -> None:
        """Change an agent's frequencies. One that has only moved a little keeps its estimate."""
        before, self._learnt[agent] = self._learnt[agent], omega
        if self._is_uniform:
            self._each = self._transposed(agent)
        else:
            for stack, matrix in zip(self._each, self._transposed(agent), strict=True):
                stack[agent] = matrix
        copies, width = self._shape[1], 2 * self._shape[2]
        learnt = self._estimate[agent, :, -self._settings.reject.learn * width :]
        old, new = learnt.reshape(copies, -1, width), np.zeros_like(learnt)
        unclaimed = dict(enumerate(before))
        for slot, each in enumerate(omega):
            nearest = min(unclaimed, key=lambda k: abs(before[k] - each), default=None)
            if nearest is not None and abs(unclaimed[nearest] - each) < 0.1 * each:
                del unclaimed[nearest]
                new[:, slot * width : (slot + 1) * width] = old[:, nearest]
        learnt[:] = new

    def _times(self, stack: Array, matrix: Array) -> Array:
        return times(stack, matrix) if self._is_uniform else stack @ matrix
