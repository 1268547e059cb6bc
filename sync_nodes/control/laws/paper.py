"""The control law of Bai and Shafi, sampled, for one agent or a whole fleet."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.control.adaptation import Adaptation, AdaptationSettings
from sync_nodes.control.laws.base import (
    PROPORTIONAL,
    Coupling,
    GainSearch,
    Law,
    LawSettings,
    Loops,
    Scale,
    Wiring,
    times,
)
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.control.rounding import rounded
from sync_nodes.errors import SettingsError
from sync_nodes.settings.document import problem, require_length
from sync_nodes.settings.kinds import Number, Numbers
from sync_nodes.settings.section import key, optional, record


class PaperSettings(LawSettings):
    """The gains of the paper's law."""

    GAINS = ("proportional", "internal", "B")
    LIVE_GAINS = GAINS[:2]

    proportional: float | None = optional(PROPORTIONAL)
    internal: float | None = optional(
        Number("Times an edge's weight, the paper's n_ij. Default: 1.", low=0, high=1e9)
    )
    B: list[float] = key(
        Numbers(
            "The internal model's B: the constant's entry, then two a frequency. Default: 1, 0, 1, "
            "0, 1, …"
        )
    )
    adaptive: AdaptationSettings | None = optional(
        record(AdaptationSettings, "Let the weights grow with disagreement.")
    )

    def __post_init__(self) -> None:
        size = self.reject.constant + 2 * len(self.reject.omega)
        require_length(self, "controller.B", self.B, size)
        if self.reject.learn:
            raise problem(self.reject, "reject.learn needs controller.law: observer")

    @property
    def p(self) -> float:
        return 1.0 if self.proportional is None else self.proportional

    @property
    def n(self) -> float:
        return 1.0 if self.internal is None else self.internal

    @property
    def b(self) -> list[float]:
        return self.B or self.reject.model().default_b.tolist()

    @property
    def stiffness(self) -> float:
        return self.p

    @property
    def cancels(self) -> bool:
        return bool(self.n or self.adaptive)

    @property
    def has_link_state(self) -> bool:
        return self.adaptive is not None

    def build(self, wiring: Wiring) -> Law:
        return PaperLaw(self, wiring)

    def state_names(self, channel: str) -> list[str]:
        return [f"eta.{channel}.{part}" for part in self.reject.model().names]

    def with_defaults(self) -> PaperSettings:
        return replace(self, proportional=self.p, internal=self.n, B=self.b)

    def slower(self, factor: float) -> PaperSettings | None:
        return (
            None
            if self.adaptive
            else replace(self, proportional=factor * self.p, internal=factor * self.n)
        )

    def with_own_b(self, b: list[float]) -> PaperSettings:
        return replace(self, B=b) if b else self

    def open_keys(self) -> list[str]:
        return ["adaptive.cap"] if self.adaptive and not self.adaptive.cap else []

    def at_cap(self, cap: float) -> PaperSettings:
        """Return the gains once those that adapt have grown to `cap`."""
        assert self.adaptive is not None
        p, n = cap if self.adaptive.alpha else self.p, cap if self.adaptive.beta else self.n
        return replace(self, proportional=p, internal=n)

    def loop_states(self, delay: int) -> int:
        return len(self.b) + 2 * delay

    def closed_loops(
        self,
        plant: Matrices,
        coupling: Coupling,
        period: float,
        delay: int,
        lead: float,
        model: LinearModel | None,
    ) -> Loops:
        """The state is x; then v, the w of `delay` ticks ago rolled forward to now, which is what
        the law reads; then the last 2·delay outputs, since an error takes one delay to enter w and
        another to reach a neighbour.
        """
        internal = self.reject.model()
        proportional, from_eta, into_w = self._gain_matrices(coupling)
        a, b, c = (np.kron(np.eye(coupling.copies), m) for m in plant)
        n, r = b.shape
        q = internal.size if from_eta.any() else 0
        past = n + q * r
        size = past + 2 * delay * r

        def output(age: int) -> Array:
            if age:
                return np.eye(r, size, past + (age - 1) * r)
            return np.pad(c, ((0, 0), (0, size - n)))

        def learnt(gains: Array, rolled: int, age: int) -> Array:
            """Return what an old output has added to w, some ticks after it did."""
            drive = internal.drive(rolled, period)[:, None, None] * gains
            return drive.reshape(-1, q * r, r) @ output(age)

        loop = np.zeros((len(proportional), size, size))
        disturbed = np.zeros(loop.shape[:2])
        loop[:, :n, :n] = a
        loop[:, :n] -= b @ proportional @ output(delay)
        if q:
            readout = np.kron(internal.readout(lead, period), np.eye(r))
            loop[:, :n, n:past] -= b @ from_eta @ readout
            loop[:, n:past, n:past] = np.kron(internal.flow(period), np.eye(r))
            loop[:, n:past] += learnt(into_w, 2 * delay, 2 * delay)
            disturbed[:, n:past] = np.tile(np.linalg.pinv(from_eta).sum(axis=2), q)
        if coupling.prompt:
            own_p, own_eta, own_w = self._gain_matrices(coupling.prompt)
            loop[:, :n] -= b @ own_p @ (output(0) - output(delay))
            if q:
                loop[:, n:past] += learnt(own_w, delay, delay) - learnt(own_w, 2 * delay, 2 * delay)
                # A reference meets the w of now, which has learnt `delay` ticks more than v.
                for k in range(delay):
                    newer = learnt(into_w - own_w, delay + k, delay + k + 1)
                    loop[:, :n] -= b @ own_eta @ readout @ (newer + learnt(own_w, k, k + 1))
        if delay:
            loop[:, past : past + r] = output(0)
            loop[:, past + r :, past:-r] = np.eye(size - past - r)
        return Loops(loop, disturbed)

    def _gain_matrices(self, coupling: Coupling) -> Matrices:
        """Return L_p and L_I, (K, r, r), and |B|² L_I for each component of w, (K, q, r, r)."""
        members, inner = coupling.members, self.n * coupling.inner
        channels = inner.shape[-1] // max(len(members), 1)
        follows = np.repeat([not each.leader for each in members] or [True], channels)[:, None]
        b = _b_of([each.law for each in members] or [self])
        gain = np.repeat(self.reject.model().gain(b).T, channels, axis=1)[..., None]
        return (
            coupling.reduced(self.p * coupling.outer),
            coupling.reduced(follows * self._from_eta(inner)),
            coupling.reduced(gain * inner[:, None]),
        )

    def _from_eta(self, inner: Array) -> Array:
        """Return the matrix by which the agents' η enter their inputs."""
        return inner

    def gain_search(self, scale: Scale) -> GainSearch:
        """Search p, and n²|B|² of the constant and of each frequency."""
        model = self.reject.model()
        modes = int(model.constant) + len(model.omega)
        mode_of = np.cumsum(model.c).astype(int) - 1

        def law_at(logs: Array) -> PaperSettings:
            p, strength = min(math.exp(logs[0]), scale.most_proportional), np.exp(logs[1:] / 2)
            n = strength[0] if modes else 0.0
            b = [rounded(v) for v in model.default_b * strength[mode_of] / n]
            return replace(self, proportional=rounded(p), internal=rounded(n), B=b)

        grid = [
            np.log(
                [
                    p / scale.step_gain,
                    *[k / (scale.step_gain * scale.eigenvalue) * scale.rate] * modes,
                ]
            )
            for p in np.geomspace(1e-4, 1.5, 14)
            for k in np.geomspace(1e-8, 0.5, 16 if modes else 1)
        ]
        return GainSearch(grid, law_at)

    def variations(self) -> Iterator[dict[str, float]]:
        for f in (2, 4, 10, 30, 100):
            lower, weaker = self.p / f, self.n / f
            for p, n in ((lower, weaker), (lower, self.n), (self.p, weaker), (self.p * f, self.n)):
                yield {"proportional": rounded(p), "internal": rounded(n)}


class PaperLaw(Law):
    """ū_i = −Σ p_ij (y_i − y_j) − Σ n_ij (η_i − η_j),  ζ̇_i = A ζ_i + B_i Σ n_ij (y_i − y_j).

    A leader leaves the η term out of its own input. `state` is ζ, in the coordinates w.
    """

    def __init__(self, settings: PaperSettings, wiring: Wiring) -> None:
        model, members, owner = settings.reject.model(), wiring.members, wiring.owner
        period, oldest = wiring.period, wiring.oldest
        b = _b_of([member.law for member in members])
        zeta = np.zeros((len(members), wiring.weights.shape[1], model.size))
        for i, member in enumerate(members):
            if member.zeta:
                zeta[i] = np.reshape(member.zeta, (-1, model.size))
        self._model, self._period, self._owner = model, period, owner
        self._initial = model.coordinates(b[:, None], zeta)
        self.state = self._initial.copy()
        self._rotation = model.flow(period).T.copy()
        self._sum_by_owner = wiring.summing_matrix()
        self._follows = ~np.array([member.leader for member in members])[owner, None]
        self._gain = model.gain(b)[owner, None]
        self._weights = np.zeros((len(owner), zeta.shape[1], 2 + model.size))
        self._drive = self._difference = np.zeros_like(self.state)
        self._cancelling: Array = np.zeros(zeta.shape[:2])

        p, n = settings.p * wiring.weights, settings.n * wiring.internal_weights
        self._set_weights(p, n)
        self._n, self._edge_weights = settings.n, (wiring.weights, wiring.internal_weights)
        self.adaptation = None
        if adaptive := settings.adaptive:
            alpha = adaptive.alpha * (wiring.weights > 0)
            beta = adaptive.beta * (wiring.internal_weights > 0)
            cap = adaptive.cap or math.inf
            self.adaptation = Adaptation(alpha, beta, p, n, cap, adaptive.dead_zone)
            self.link_state = self.adaptation.growth

        # By age, the map from a link's (y_i − y_j, w_i − w_j) to its three terms: the
        # proportional one, η_i − η_j, and the internal model's input.
        ages = np.arange(oldest + 1)
        self._terms = terms = np.zeros((len(ages), 1 + model.size, 2 + model.size))
        terms[:, 0, 0] = 1
        terms[:, 1:, 1] = model.readout(ages + wiring.lead, period)
        terms[:, 0, 2:] = model.drive(ages, period)

    def command(self, difference: Array, age: int | Array) -> Array:
        if self.adaptation:
            self._set_weights(*self.adaptation.weights())
        total = self._total(self._link_terms(difference, age))
        self._drive, self._difference, self._cancelling = total[..., 2:], difference, total[..., 1]
        return total[..., 0] + total[..., 1]

    def estimate(self) -> Array:
        """Return Σ n_ij (η_i − η_j), which tends to φ_i less what all agents have in common."""
        return -self._cancelling

    def advance(self, frozen: Array | None, applied: Array, off_model: Array | None) -> None:
        if frozen is not None:
            self._drive[frozen] = 0
        self.state = times(self.state, self._rotation) + self._drive
        if self.adaptation:
            free = 1 if frozen is None else ~frozen[self._owner, None]
            self.adaptation.grow(self._difference[..., 0] * free, self._period)

    def coast(self, ticks: int) -> None:
        self.state = self.state @ self._model.flow(ticks * self._period).T

    def forget(self, agent: int) -> None:
        self.state[agent] = self._initial[agent]
        if self.adaptation:
            self.adaptation.growth[self._owner == agent] = 0

    def adopt(self, agent: int, difference: Array, age: int) -> None:
        self.state[agent] -= difference[:, 1:] @ self._model.flow(age * self._period).T

    def retune(self, settings: LawSettings) -> None:
        """A new n scales the learning by its square, and leaves alone what cancels already."""
        assert isinstance(settings, PaperSettings)
        if self.adaptation:
            raise SettingsError("adaptive weights cannot be set while they run")
        if not (self._n and settings.n):
            self.state, self._n = self.state * 0, settings.n
        weights, internal = self._edge_weights
        self._set_weights(settings.p * weights, self._n * internal)
        self._weights[..., 2:] *= (settings.n / (self._n or 1.0)) ** 2

    def link_figures(self, link: int) -> dict[str, float]:
        if not self.adaptation:
            return {}
        p, n = self.adaptation.weights()
        return {"p": float(p[link].max()), "n": float(n[link].max())}

    def _set_weights(self, p: Array, n: Array) -> None:
        self._weights[..., 0] = -p
        self._weights[..., 1] = -n * self._follows
        self._weights[..., 2:] = n[..., None] * self._gain

    def _link_terms(self, difference: Array, age: int | Array) -> Array:
        table = self._terms[age]
        terms = times(difference, table) if table.ndim == 2 else difference @ table
        terms *= self._weights
        return terms

    def _total(self, terms: Array) -> Array:
        links, channels, width = terms.shape
        total: Array = self._sum_by_owner.dot(terms.reshape(links, channels * width))
        return total.reshape(-1, channels, width)


def _b_of(laws: Sequence[LawSettings]) -> Array:
    """Return each agent's B, (N, q). Most agents share one object, which is asked once."""
    distinct = {id(law): law for law in laws if isinstance(law, PaperSettings)}
    b = {number: law.b for number, law in distinct.items()}
    return np.array([b[id(law)] for law in laws])
