"""Loss, delay and agents that come and go, in the simulator."""

import numpy as np
import pytest

import sync_nodes
from support.fleets import final, integrators, simulated
from sync_nodes.design.completion import complete
from sync_nodes.scenario.emulation import LOST, LinkFaults
from sync_nodes.simulation.fleet import Fleet


@pytest.mark.parametrize("network", [{}, {"network": {"loss": 0.5, "delay": 0.04, "jitter": 0.12}}])
def test_loss_and_jitter_leave_no_error(network):
    assert final(sync_nodes.simulate(sync_nodes.load("lossy_ring", network))) < 1e-8


def test_without_the_internal_model_the_lossy_ring_keeps_an_error():
    assert (
        final(sync_nodes.simulate(sync_nodes.load("lossy_ring", {"controller.internal": 0}))) > 0.3
    )


def test_the_emulated_network_loses_and_delays_as_told():
    network = LinkFaults(sync_nodes.load("lossy_ring").settings, [("a", "b"), ("b", "a")])
    delays = np.array([network.delays(step) for step in range(10_000)])
    assert (delays == LOST).mean() == pytest.approx(0.3, abs=0.01)
    assert (delays == LOST).all(axis=1).mean() == pytest.approx(0.09, abs=0.01)
    assert np.bincount(delays[delays != LOST]) / delays.size == pytest.approx(
        [0, 0, *[0.175] * 4], abs=0.01
    )


def test_the_fleet_carries_on_without_a_dead_agent_and_takes_it_back_gently():
    events = [{"time": 30, "stop": "r2"}, {"time": 120, "start": "r2"}]
    data = integrators(duration=200, events=events, disturbance={"random": 0.3, "constant": 0.1})
    result = simulated(data)
    down = np.isnan(result.outputs[:, 1, 0])
    assert result.time[down][[0, -1]] == pytest.approx([30, 119.98])
    assert result.sync_error[down][-100:].max() < 1e-4
    assert final(result) < 1e-6

    def fastest(run):
        return np.abs(np.diff(run.outputs[6000:, [0, 2, 3], 0], axis=0)).max()

    assert result.sync_error[6000] > 1  # it comes back far from the others
    assert fastest(result) < 0.4 * fastest(simulated(data | {"links": {"ramp": 0}}))


def test_partitions_synchronize_apart_and_then_merge():
    events = [
        {"time": t, kind: name} for t, kind in ((1, "stop"), (60, "start")) for name in ("r1", "r4")
    ]
    result = simulated(integrators(agents=6, duration=260, events=events))
    apart = result.outputs[2950, :, 0]
    assert abs(apart[1] - apart[2]) < 1e-6 and abs(apart[4] - apart[5]) < 1e-6
    assert abs(apart[1] - apart[4]) > 0.1
    assert final(result) < 1e-6


def test_an_agent_that_never_comes_back_is_named():
    assert simulated(integrators(events=[{"time": 5, "stop": "r3"}])).summary["missing"] == ["r3"]


def test_adaptive_weights_end_equal_at_both_ends_after_loss_and_a_restart():
    events = [{"time": 20, "stop": "r2"}, {"time": 25, "start": "r2"}]
    changes = {
        "network": {"loss": 0.4, "jitter": 0.06},
        "events": events,
        "controller.adaptive.dead_zone": 1e-4,
    }
    fleet = Fleet(complete(sync_nodes.load("goodwin_adaptive", changes)))
    last = list(fleet.run())[-1]
    links = [(0, 1), (0, 3), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2), (3, 0)]
    for weights in fleet.agents.linked.law.adaptation.weights():
        by_link = dict(zip(links, weights[:, 0], strict=True))
        assert all(by_link[i, j] == by_link[j, i] > 0.1 for i, j in links)
    assert np.ptp(last.outputs[-1]) < 1e-6
