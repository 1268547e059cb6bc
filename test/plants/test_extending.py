"""A new law or plant is one file and one line: these are added from the test alone."""

import numpy as np
import pytest

import sync_nodes
from support.fleets import final
from support.rig import Rig
from sync_nodes.control.laws import LAWS
from sync_nodes.control.laws.base import GainSearch, Law, LawSettings, Loops
from sync_nodes.plants import PLANTS
from sync_nodes.plants.linear import Linear
from sync_nodes.plants.settings import GenericSettings
from sync_nodes.settings.kinds import Number
from sync_nodes.settings.section import key, optional


class Consensus(Law):
    def __init__(self, gain, wiring):
        self.state = np.zeros((len(wiring.members), wiring.weights.shape[1], 0))
        self._weights, self._sum = gain * wiring.weights, wiring.summing_matrix()

    def command(self, difference, age):
        return -self._sum @ (self._weights * difference[..., 0])

    advance = coast = forget = adopt = lambda *_: None


class ConsensusSettings(LawSettings):
    GAINS = ("k",)

    k: float | None = optional(Number("The gain.", above=0))

    def build(self, wiring):
        return Consensus(self.k, wiring)

    def state_names(self, channel):
        return []

    def loop_states(self, delay):
        return 0

    def closed_loops(self, plant, coupling, period, delay, lead, model):
        a, b, c = plant
        loops = a - self.k * b @ coupling.outer @ c
        return Loops(loops, np.zeros(loops.shape[:2]))

    def gain_search(self, scale):
        grid = [np.log([k / scale.step_gain]) for k in (0.01, 0.1, 1)]
        return GainSearch(grid, lambda logs: ConsensusSettings(law="consensus", k=np.exp(logs[0])))


class TankSettings(GenericSettings):
    leak: float = key(Number("The leak, 1/s.", 0.1, low=0))

    def unlimited(self):
        return Linear([-self.leak], [1], [1])


DATA = {
    "agents": {"a": {"initial": 1}, "b": {"initial": 0}},
    "duration": 1,
    "plant": {"type": "tank", "leak": 0.5},
    "controller": {"law": "consensus", "k": 2},
}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(LAWS, "consensus", ConsensusSettings)
    monkeypatch.setitem(PLANTS, "tank", TankSettings)


def test_they_run_offline_and_in_live_agents():
    pole = np.exp(-0.01) - 2 * 2 * (1 - np.exp(-0.01)) / 0.5
    outputs = sync_nodes.simulate(DATA).outputs[..., 0]
    assert outputs[:, 0] - outputs[:, 1] == pytest.approx(pole ** np.arange(51))
    rig = Rig(DATA)
    rig.tick(51)
    assert [each.pipeline.last.output[0] for each in rig.wired.values()] == pytest.approx(
        outputs[-1]
    )


def test_they_are_checked_and_tuned():
    assert sync_nodes.check(DATA | {"duration": 5}).verdict == "guaranteed"
    unstable = DATA | {"controller": {"law": "consensus", "k": 60}}
    assert sync_nodes.check(unstable).verdict == "cannot work"
    assert (
        final(sync_nodes.simulate(DATA | {"controller": {"law": "consensus", "gains": "auto"}}))
        < 1e-9
    )
    with pytest.raises(sync_nodes.SyncNodesError, match="did you mean 'leak'"):
        sync_nodes.Scenario(DATA | {"plant": {"type": "tank", "leek": 1}})
