"""The observer law: its plants, its graphs, and what it survives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import sync_nodes
from support.fleets import final, simulated, time_below
from support.floor import ring, with_usual_gains
from support.rig import START, Rig, Wired
from sync_nodes import Scenario, SyncNodesError, check
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.laws.paper import PaperSettings
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.control.observer import observer
from sync_nodes.plants.belief import believed_model

LOSSY = {"loss": 0.3, "delay": 0.02, "jitter": 0.08}
GAINS = {"proportional": 2, "momentum": 0, "damping": 1, "bandwidth": 8}
TREE = [["r1", "r2"], ["r1", "r3"], ["r2", "r4"], ["r2", "r5"], ["r5", "r6"]]


def fleet(gains=None, **changes):
    controller = {"law": "observer", "reject": {"omega": [1.0]}} | (gains or {})
    data = {"agents": 6, "duration": 30, "plant": "integrator", "disturbance": {"random": 0.2}}
    return data | {"controller": controller} | changes


def linear(a, b, c, **keys):
    return {"type": "linear", "A": a, "B": b, "C": c} | keys


@pytest.mark.parametrize(
    ("changes", "level", "seconds"),
    [
        ({"agents": 100}, 1e-3, 40),
        ({"agents": 100, "network": LOSSY}, 1e-3, 100),
        ({"agents": 20}, 1e-3, 15),
        ({"agents": 12, "graph": "path"}, 1e-3, 15),
        ({"agents": 8, "plant": "double_integrator"}, 1e-6, 60),
        ({"agents": 8, "graph": {"type": "cycle", "directed": True}}, 1e-9, 40),
        ({"graph": {"edges": TREE, "directed": True}}, 1e-9, 40),
    ],
)
def test_it_settles_in_seconds(changes, level, seconds):
    assert time_below(simulated(fleet(duration=seconds + 5, **changes)), level) < seconds


def test_the_coupling_is_the_documented_equation():
    """With nothing to estimate, ÿ = −p L ẏ − a (ẏ + p L y) − k L y."""
    p, k, a, start = 1.5, 2.0, 0.8, [1.0, -0.5, 0.2]
    agents = {f"r{i + 1}": {"initial": y} for i, y in enumerate(start)}
    gains = GAINS | {"proportional": p, "momentum": k, "damping": a}
    data = fleet(gains, agents=agents, graph="path", rate=1000, duration=2, disturbance=None)
    laplacian = np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    flow = np.block([[-p * laplacian, np.eye(3)], [-k * laplacian, -a * np.eye(3)]])
    expected = [(expm(flow * t) @ [*start, 0, 0, 0])[:3] for t in (0.5, 2)]
    assert simulated(data).outputs[[500, 2000], :, 0] == pytest.approx(np.array(expected), abs=2e-3)


@pytest.mark.parametrize("rate", [10, 50, 200])
@pytest.mark.parametrize("omega", [(), (1.0,), (0.3, 1.0, 2.5), (0.5, 0.6)])
@pytest.mark.parametrize("bandwidth", [0.2, 1.0, 4.0])
def test_every_error_of_a_robots_observer_dies_at_one_rate(rate, omega, bandwidth):
    """Without process noise, a Kalman filter mirrors each growing pole in the unit circle."""
    vehicle = Rig(with_usual_gains(ring())).members[0].vehicle()
    model = believed_model(vehicle, 1 / rate, lead=0.3 * rate)
    design = observer(model, bandwidth, True, omega)
    poles = np.linalg.eigvals(design.a @ (np.eye(len(design.a)) - design.gain @ design.c))
    modes = 2 + 2 * len(omega)  # the position, the constant, and a pair for each frequency
    slowest = np.sort(-np.log(np.abs(poles)) * rate)[:modes]
    assert slowest == pytest.approx(bandwidth / modes, rel=0.01)


@pytest.mark.parametrize(("rate", "omega"), [(50, [0.05]), (20, [0.05, 0.1, 0.15])])
def test_robots_reject_gusts_that_are_far_slower_than_their_observer(rate, omega):
    gusts = [{"amplitude": [0.03, 0.02], "omega": each} for each in omega]
    controller = {"law": "observer", "reject": {"omega": omega}}
    data = ring(count=3, yaw=0.0, rate=rate, controller=controller)
    assert simulated(data | {"disturbance": {"sinusoids": gusts}}).sync_error[-100:].max() < 0.005


@pytest.mark.parametrize(("rate", "omega"), [(20, [0.02]), (50, [0.05]), (200, [0.05])])
def test_ideal_plants_reject_such_slow_disturbances_too(rate, omega):
    data = fleet({"reject": {"omega": omega}}, agents=3, rate=rate)
    assert simulated(data).sync_error[-1] < 1e-9


def test_an_observer_that_cannot_be_designed_is_refused_with_advice():
    blind = LinearModel(np.eye(1), np.eye(1), np.zeros((1, 1)), 0.02, takes_velocity=True)
    with np.errstate(all="ignore"), pytest.raises(SyncNodesError, match="lower controller"):
        observer(blind, 2.0, True, (1.0,))


def test_check_blames_a_bandwidth_that_leaves_no_margin():
    def blames(bandwidth):
        controller = {"law": "observer", "bandwidth": bandwidth, "reject": {"omega": [0.3, 0.6]}}
        report = check(ring(count=3, controller=controller), margin=False)
        return "Lower the bandwidth" in str(report)

    assert blames(10) and not blames(2)


def test_it_also_rejects_the_mean_disturbance():
    outputs = simulated(fleet(GAINS, disturbance={"constant": 0.3})).outputs
    assert np.ptp(outputs[-500:]) < 1e-9


@pytest.mark.parametrize(
    "plant",
    [
        linear(-1, 2, 1),
        linear([[0, 1], [2, -0.1]], [0, 1], [1, 0], external=True),  # unstable, and a tick late
        linear([[0, 1], [-4, 0]], [0, 1], [1, 0]),  # undamped
        linear([[0, 1], [-2, -2]], [0, 1], [-4, 1]),  # a zero at +4
        linear([[-1, 0], [1, -0.01]], [1, 0], [1, 0]),  # a slow mode that no output shows
        linear([[-1, 2], [0, 0.5]], [[1, 1], [0, 2]], [[1, 0], [1, 1]]),  # coupled channels
        {"type": "double_integrator", "dimension": 2, "max_input": 1},
    ],
)
def test_any_linear_plant_that_allows_it_follows_a_moving_reference_with_offsets(plant):
    channels = len(Scenario({"agents": 1, "plant": plant}).channels)
    agents = {f"r{k}": {"offset": [0.1 * k] * channels} for k in (1, 2, 3)}
    reference = {"pinned": "r1", "velocity": [0.01] * channels}
    result = simulated(fleet(plant=plant, agents=agents, reference=reference, duration=40))
    assert final(result, "reference_error") < 1e-6 and result._target[-1].min() > 0.2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plant": "goodwin"}, "goodwin plant: it has no linear model"),
        ({"plant": "external"}, "no linear model"),
        ({"plant": "average"}, "cancel the inputs"),
        ({"plant": linear([[0, 1], [-4, 0]], [0, 1], [0, 1])}, "zero at s = 0"),
        ({"plant": linear([[-1, 0], [0, 1]], [1, 0], [1, 1])}, "no input reaches"),
        ({"plant": linear([[-1, 0], [0, 1]], [1, 1], [1, 0])}, "no output shows"),
        ({"agents": {"a": {"leader": True}, "b": {}}}, "belongs to the paper's law"),
        ({"controller": {"law": "observer", "internal": 1}}, "it is for law: node"),
        ({"controller": {"reject": {"learn": 1}}}, "needs controller.law: observer"),
        ({"controller": {}, "graph": {"edges": TREE, "directed": True}}, "law: observer"),
        ({"controller": {}, "graph": {"type": "range", "radius": 1}}, "law: observer"),
        ({"controller": {}, "agents": 2, "graph": {"matrix": [[0, 1], [2, 0]]}}, "law: observer"),
        ({"agents": 2, "graph": {"matrix": [[1, -1], [-1, 1]]}}, "not the Laplacian"),
        ({"graph": {"matrix": [[0, 1], [1, 0]]}}, "each of the 6 agents"),
        ({"graph": "range"}, "a radius"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_reason(changes, words):
    with pytest.raises(SyncNodesError, match=words):
        Scenario(fleet(**changes))


@pytest.mark.parametrize("controller", [{}, {"law": "observer"} | GAINS])
def test_a_symmetric_matrix_is_its_edges_under_either_law(controller):
    graphs = (
        {"matrix": [[0, 2, 0], [2, 0, 0.5], [0, 0.5, 0]]},
        [["r1", "r2", 2], ["r2", "r3", 0.5]],
    )
    first, second = (
        simulated(fleet(agents=3, graph=graph, controller=controller, duration=2)).outputs
        for graph in graphs
    )
    assert np.array_equal(first, second)


def test_on_a_one_way_link_only_the_listener_moves():
    agents = {"a": {"initial": 1}, "b": {"initial": 0}}
    for graph in ({"matrix": [[0, 0], [1, 0]]}, {"edges": [["a", "b"]], "directed": True}):
        data = fleet(GAINS, agents=agents, graph=graph, disturbance=None, duration=15)
        assert simulated(data).outputs[-1, :, 0] == pytest.approx([1, 1])
        assert [member.neighbours for member in Rig(data).members] == [[], ["a"]]


@pytest.mark.parametrize(
    ("changes", "unreached"),
    [
        ({"graph": {"edges": [*TREE[:4], ["r6", "r5"]], "directed": True}}, "r6"),
        ({"graph": {"edges": TREE, "directed": True}, "reference": {"pinned": "r2"}}, "r1, r3"),
    ],
)
def test_check_names_the_agents_that_no_root_reaches(changes, unreached):
    report = check(fleet(**changes))
    assert report.verdict == "cannot work" and f"no root reaches {unreached};" in str(report)


def test_range_links_come_and_go():
    """c is out of range until b, on its way to a's slot, comes by. d is never in range."""
    places = {"a": (0, 0), "b": (0.2, 1.4), "c": (1.7, 2.0), "d": (9, 0)}
    agents = {name: {"initial": y, "offset": offset} for name, (y, offset) in places.items()}
    data = fleet(GAINS, agents=agents, graph={"type": "range", "radius": 1.45}, disturbance=None)
    outputs = simulated(data).outputs[..., 0]
    assert np.ptp(outputs[:2, 2]) == 0 and np.ptp(outputs[:, 3]) == 0
    assert np.diff(outputs[-1, :3]) == pytest.approx([1.4, 0.6])
    assert "At the start, some agents are out of range" in str(check(data))

    rig = Rig(data)
    rig.tick(101)
    assert [each.pipeline.last.output[0] for each in rig.wired.values()] == pytest.approx(
        outputs[100]
    )
    assert rig["a"].agent.statuses(rig.now)[-1].message == "out of range"


def test_agents_that_leave_and_return_and_saturate_rejoin_without_overshoot():
    events = [{"time": 5, "stop": "r2"}, {"time": 12, "start": "r2"}]
    agents = {f"r{k}": {"initial": 3.0 * (k == 3)} for k in range(1, 7)}
    plant = {"type": "integrator", "max_input": 0.8}
    result = simulated(fleet(agents=agents, plant=plant, events=events, network=LOSSY, duration=45))
    assert final(result) < 1e-8 and np.nanmin(result.outputs) > -0.1


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("skew", [-3600, 0.4])
def test_a_wrong_clock_does_no_harm(directed, skew):
    data = fleet(GAINS, agents=3, graph={"type": "cycle", "directed": directed}, disturbance=None)
    rig, offsets = Rig(data), {"r1": 0, "r2": round(skew * 50), "r3": 0}
    for tick in range(1, 700):
        clocks = {
            name: Now((START + tick + k) * rig.period, tick / 50) for name, k in offsets.items()
        }
        for name, each in rig.wired.items():
            each.agent.on_clock(START + 1 + offsets[name], clocks[name])
        for name, each in rig.wired.items():
            for link, other in enumerate(each.agent.settings.neighbours):
                each.agent.hear_neighbour(link, rig[other].outputs[-1], clocks[name])
    assert np.ptp([each.pipeline.last.output for each in rig.wired.values()]) < 1e-9


def test_agents_with_different_laws_refuse_each_other_and_say_so():
    rig = Rig(fleet(GAINS, agents=2))
    rig.wired["r2"] = Wired(replace(rig.members[1], controller=PaperSettings()), rig.now)
    rig.tick(5)
    said = [each.agent.statuses(rig.now)[1].message for each in rig.wired.values()]
    assert said == [
        "refused: controller.law node there, observer here",
        "refused: controller.law observer there, node here",
    ]


def test_under_the_papers_law_a_link_that_only_one_end_lists_is_named():
    rig = Rig(fleet(agents=3, graph="path", controller={}))
    deaf = replace(rig.members[1], neighbours=["r1"], weights=[], internal_weights=[])
    rig.wired["r2"] = Wired(deaf, rig.now)
    rig.tick(150)
    links = {f"{n} {s.part}": s for n, e in rig.wired.items() for s in e.agent.statuses(rig.now)}
    assert [name for name, status in links.items() if status.level] == ["r3 link r2"]
    assert "r2 does not hear this agent" in links["r3 link r2"].message


def test_gains_are_lower_for_more_delay_margin_noise_and_tighter_limits():
    def chosen(gains=None, **plant):
        found = check(fleet(gains, plant={"type": "integrator"} | plant), margin=False).chosen
        return np.array([found["controller.proportional"], found["controller.bandwidth"]])

    usual = chosen()
    assert (chosen({"delay_margin": 0.3}) < usual / 2).all()
    assert (chosen(max_input=0.5, noise=0.03) < usual / 2).all()
    assert check(fleet({"delay_margin": 0.3})).figures["delay_margin"] >= 0.3


def test_a_slow_fleet_under_the_papers_law_is_told_of_this_one():
    report = check(
        fleet(agents=20, controller={"gains": "auto", "reject": {"omega": 1}}, duration=None)
    )
    assert report.verdict == "guaranteed" and "with controller.law: observer" in str(report)
    assert "observer" not in str(check(sync_nodes.load("goodwin_zero_sum")))
