"""What a control law must offer: its keys, the state that it shares, and its linear model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sync_nodes.control import Array, Index, Matrices
from sync_nodes.control.internal_model import Reject
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.errors import SettingsError
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Choice, Number
from sync_nodes.settings.section import Section, key, optional, record

PROPORTIONAL = Number(
    "Times an edge's weight, the paper's p_ij. Default: 1; chosen for joints and for the "
    "observer law.",
    low=0,
    high=1e9,
)


class Member(NamedTuple):
    """One agent's own part of a law's settings."""

    law: LawSettings
    leader: bool
    zeta: Sequence[float]
    name: str = ""


@dataclass(slots=True)
class Observation:
    """What agents know of their own plants at a tick."""

    outputs: Array  # (N, m)
    absent: Array | None  # whose output means nothing
    drift: Array | None  # (N, m), how far robots with lag have moved other than by their commands


@dataclass(frozen=True)
class Wiring:
    """The agents that one `Law` object serves, and the links on which they listen."""

    members: Sequence[Member]
    period: float
    owner: Array  # (E,) the agent that listens on each link
    weights: Array  # (E, m)
    internal_weights: Array  # (E, m)
    oldest: int  # the largest age of a difference, in ticks
    lead: float  # ticks between an output and the effect of the answer to it
    model: Callable[[], LinearModel | None]  # what the agents believe of their plant

    def summing_matrix(self) -> Any:
        """Return the (N, E) matrix that sums links by owner. A lone agent needs no SciPy."""
        agents, links = len(self.members), len(self.owner)
        if agents == 1 or agents * links <= 4096:
            return (np.arange(agents)[:, None] == self.owner).astype(float)
        from scipy.sparse import csr_matrix

        return csr_matrix((np.ones(links), (self.owner, np.arange(links))), shape=(agents, links))


class Law(ABC):
    """A law at work, for one agent or a whole fleet. One tick: `measure`, `command`, `advance`."""

    state: Array
    """What each agent tells its neighbours beside its output, (N, m, q)."""

    link_state: Array | None = None
    """A number on each link, (E,), that only rises. Both ends keep the larger of their two."""

    @abstractmethod
    def command(self, difference: Array, age: int | Array) -> Array:
        """Return ū, (N, m), from each link's `difference`, (E, m, 1 + q), taken `age` ticks ago."""

    @abstractmethod
    def advance(self, frozen: Array | None, applied: Array, off_model: Array | None) -> None:
        """Step the state.

        Args:
            frozen: who could not follow the command, so that their error is no disturbance.
            applied: (N, m), the command as it went to the plants.
            off_model: the robots, of those frozen, that do not even move as `applied` says.
        """

    @abstractmethod
    def coast(self, ticks: int) -> None:
        """Carry the state through ticks that were missed."""

    @abstractmethod
    def forget(self, agent: int) -> None:
        """Put an agent's state back as it started. It keeps the frequencies that it has learnt."""

    @abstractmethod
    def adopt(self, agent: int, difference: Array, age: int) -> None:
        """Let an agent that joins take over from a neighbour, so that it starts without a kick."""

    def estimate(self) -> Array:
        """Return the disturbance that the last command was to cancel, (N, m)."""
        return np.zeros(self.state.shape[:2])

    def measure(self, reading: Observation) -> None:
        """Take in the agents' own outputs, if the law needs more than differences."""
        return

    def input_for(self, velocity: Array) -> Array:
        """Return what to add to the command so that the outputs move at a velocity."""
        return velocity

    def retune(self, settings: LawSettings) -> None:
        """Go on with other gains, and keep what has been learnt."""
        raise SettingsError(f"the gains of law: {settings.law} cannot change while it runs")

    def learnt(self, agent: int) -> list[float]:
        """Return the frequencies that an agent has found for itself."""
        return []

    def merge(self, links: Index, theirs: float | Array) -> None:
        """Take in the `link_state` that the other end reports."""
        if self.link_state is not None:
            self.link_state[links] = np.maximum(self.link_state[links], theirs)

    def link_figures(self, link: int) -> dict[str, float]:
        """Return what the diagnostics should show of a link."""
        return {}


@dataclass(frozen=True)
class Coupling:
    """A batch of K independent loops, as Laplacians.

    A loop is one eigenvalue where the fleet splits that way. Otherwise it is the whole fleet, and
    `basis` spans the part of it that matters.
    """

    outer: Array  # (K, r, r), of `graph`
    inner: Array  # (K, r, r), of `internal_graph`
    copies: int = 1  # of the plant in one loop
    members: Sequence[Member] = ()
    basis: Array | None = None
    prompt: Coupling | None = None  # the part of it that no link delays: that of a reference

    def reduced(self, matrices: Array) -> Array:
        """Restrict matrices over all agents to the basis."""
        return matrices if self.basis is None else self.basis @ matrices @ self.basis.T


class Loops(NamedTuple):
    """A batch of discrete closed loops, whose first states are the plants'."""

    matrices: Array  # (K, size, size)
    disturbed: Array  # (K, size), the distance from rest when a unit disturbance begins
    apart: Array | None = None  # the same for a unit disagreement, if it is in more than the plants


class Scale(NamedTuple):
    """What bounds a useful gain."""

    rate: float
    eigenvalue: float  # the Laplacian's largest
    step_gain: float  # how far one tick of unit gain moves the fastest mode
    most_proportional: float  # before commands saturate
    smallest: float  # the Laplacian's least eigenvalue that matters
    is_steady: bool  # the links are two-way, and stay
    model: LinearModel | None
    noise: float  # of a measured output
    most_input: float


class GainSearch(NamedTuple):
    """Where to look for gains. A point holds their logarithms."""

    grid: list[Array]
    law_at: Callable[[Array], LawSettings]


class LawSettings(Section):
    """The `controller` section: the keys that every law has, and what a law must declare."""

    OFFLINE_ONLY: ClassVar[bool] = False  # a baseline that needs perfect links
    # Each agent cancels its own disturbance with a model of its plant, and steers it by a velocity.
    # So links may be one-way or come and go, and frequencies need not be common or known.
    IS_LOCAL: ClassVar[bool] = False
    WEIGHT_POWER: ClassVar[int] = 1  # of an edge's weight in the Laplacian of the internal model
    GAINS: ClassVar[tuple[str, ...]] = ()  # the keys that `gains: auto` fills in
    LIVE_GAINS: ClassVar[tuple[str, ...]] = ()  # those that may change while the law runs

    law: str = key(Choice("The control law.", "node", ("node",)))
    reject: Reject = key(record(Reject, "What the internal model cancels.", {}))
    gains: str | None = optional(
        Choice(
            "Choose the gains for the quickest settling. Any that you also give replaces the "
            "chosen one.",
            options=("auto",),
        ),
        scenario_only=True,
    )
    delay_margin: float = key(
        Number("Seconds of further delay that chosen values must survive.", 0.06, low=0, high=10),
        scenario_only=True,
    )
    linear_range: float = key(
        Number("Output error that chosen gains must meet without saturating.", 0.03, above=0),
        scenario_only=True,
    )

    def build(self, wiring: Wiring) -> Law:
        """Return the law, ready to run."""
        raise NotImplementedError

    def state_names(self, channel: str) -> list[str]:
        """Name the q entries of one channel's shared state, as messages carry them."""
        raise NotImplementedError

    def closed_loops(
        self,
        plant: Matrices,
        coupling: Coupling,
        period: float,
        delay: int,
        lead: float,
        model: LinearModel | None,
    ) -> Loops:
        """Return the loops around a sampled plant, with links `delay` ticks late.

        The agents believe that the plant is `model`, and that it answers after `lead` ticks.
        """
        raise NotImplementedError

    def loop_states(self, delay: int) -> int:
        """Count the states that `closed_loops` adds for each input."""
        raise NotImplementedError

    def gain_search(self, scale: Scale) -> GainSearch:
        """Say where `gains: auto` should look."""
        raise NotImplementedError

    def variations(self) -> Iterator[dict[str, Any]]:
        """Yield other gains to suggest for an unstable loop."""
        yield from ()

    def slower(self, factor: float) -> LawSettings | None:
        """Return gains whose loop is `factor` times as quick; None if they cannot be changed."""
        return None

    def with_defaults(self) -> LawSettings:
        """Return the settings with the gains that omitted ones stand for."""
        return self

    def with_own_b(self, b: list[float]) -> LawSettings:
        """Return the settings for an agent that may have its own `B`."""
        if b:
            raise problem(self, f"an agent's B does not apply to law: {self.law}")
        return self

    def open_keys(self) -> list[str]:
        """List the keys that must be chosen from the whole fleet before an agent can run."""
        return []

    def can_steer(self, input_is_velocity: bool) -> bool:
        """Say whether the law can make a plant's output follow a velocity."""
        return input_is_velocity or self.IS_LOCAL

    @property
    def common_omega(self) -> list[float]:
        """The frequencies in which neighbours must agree."""
        return [] if self.IS_LOCAL else self.reject.omega

    @property
    def chooses_gains(self) -> bool:
        """Whether a scenario is to search for the gains that are omitted."""
        return self.gains is not None

    @property
    def stiffness(self) -> float:
        """The command for a unit difference on a link of unit weight, before anything is learnt."""
        return 0.0

    @property
    def cancels(self) -> bool:
        """Whether anything acts against the disturbances in `reject`."""
        return True

    @property
    def has_link_state(self) -> bool:
        """Whether the law keeps a `link_state`."""
        return False


def times(stack: Array, matrix: Array) -> Array:
    """Compute `stack @ matrix` as one product: NumPy would loop over the stack's first axis."""
    first, second, inner = stack.shape
    product: Array = stack.reshape(first * second, inner).dot(matrix)
    return product.reshape(first, second, matrix.shape[1])
