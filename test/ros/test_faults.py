"""Agents started one by one, as on separate robots, and what then goes wrong."""

import math
import signal
import threading

import numpy as np
import pytest
import rclpy
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from support.fleets import integrators, mostly_swept
from support.lab import entries, says, spread, wait_for, wait_for_more
from sync_nodes.ros.io.diagnostics import stamp_message
from sync_nodes.scenario.catalogue import config_folder

pytestmark = pytest.mark.safety

FLEET = integrators(agents=3, graph="complete", duration=None)
SLOWLY = {"proportional": 0.1, "internal": 0}
NAMES = ["r1", "r2", "r3"]


def start(lab, data=FLEET, **rules):
    lab.write_params(data)
    outputs = {name: lab.listen(f"/{name}/output") for name in NAMES}
    return outputs, {name: lab.agent(name, *rules.get(name, ())) for name in reversed(NAMES)}


def clock_at(tick):
    return Clock(clock=stamp_message(tick * 20_000_000))


def helper(lab, executable):
    return lab.node_process(
        executable, "--params-file", f"params/{executable}.yaml", "-p", "discovery_timeout:=2"
    )


def test_the_others_carry_on_when_an_agent_is_killed_and_it_rejoins(lab):
    statuses, errors = lab.statuses(), lab.listen("/fleet/sync_error")
    outputs, agents = start(lab)
    helper(lab, "injector")
    helper(lab, "monitor")
    says(statuses, "/injector", "running")
    wait_for(lambda: spread(*outputs.values()) < 1e-3)
    heard = {topic for topic, _ in lab.node.get_subscriber_names_and_types_by_node("agent", "/r1")}
    assert heard == {"/r2/output", "/r3/output", "/r1/disturbance", "/fleet/enable", "/fleet/order"}

    before = len(outputs["r1"])
    agents["r2"].kill()
    says(statuses, "/r1/agent link r2", "silent")
    assert says(statuses, "/monitor", "missing agents: r2")["sync_error"] == "unknown"
    assert (
        math.isnan(entries(errors[-1])["sync_error"]) and entries(errors[-1])["agents_missing"] == 1
    )
    wait_for(lambda: spread(outputs["r1"], outputs["r3"]) < 1e-3)
    steps = [entries(message)["step"] for message in outputs["r1"][before:]]
    assert len(steps) >= 0.99 * (steps[-1] - steps[0])

    before = len(outputs["r2"])
    lab.agent("r2")
    wait_for(lambda: len(outputs["r2"]) > before + 100 and spread(*outputs.values()) < 1e-3)
    says(statuses, "/monitor", "all agents")
    link = says(statuses, "/r1/agent link r2", "up")
    assert {"age", "loss", "skew"} <= set(link) and float(statuses["/r1/agent"]["rate"]) > 0


@pytest.mark.sweep
def test_a_paused_agent_skips_ahead_and_rejoins(lab):
    statuses = lab.statuses()
    outputs, agents = start(lab)
    wait_for(lambda: spread(*outputs.values()) < 1e-2)
    agents["r2"].send_signal(signal.SIGSTOP)
    says(statuses, "/r1/agent link r2", "silent")
    agents["r2"].send_signal(signal.SIGCONT)
    wait_for(lambda: int(statuses["/r2/agent"]["skipped_ticks"]) >= 50)
    wait_for_more(outputs["r2"], 50)
    wait_for(lambda: spread(*outputs.values()) < 1e-5)

    before = len(outputs["r3"]) - 1  # a short overrun is made up, tick for tick
    agents["r3"].send_signal(signal.SIGSTOP)
    wait_for_more(outputs["r1"], 10)
    agents["r3"].send_signal(signal.SIGCONT)
    wait_for_more(outputs["r3"], 50)
    assert set(np.diff([entries(message)["step"] for message in outputs["r3"][before:]])) == {1}


@pytest.mark.parametrize("offset", mostly_swept(-90 * 86400, 0.05))
def test_a_wrong_clock_is_reported_and_a_standing_formation_converges(lab, offset):
    formation = FLEET | {
        "plant": {"type": "holonomic", "max_speed": 2},
        "formation": "circle",
        "reference": {"pinned": NAMES},
        "controller": {"gains": "auto", "delay_margin": 0.1},
    }
    statuses, errors = lab.statuses(), lab.listen("/fleet/sync_error")
    start(lab, formation, r2=[f"clock_offset:={offset}"])
    helper(lab, "injector")
    helper(lab, "monitor")
    says(statuses, "/injector", "running")
    says(statuses, "/r1/agent link r2", "clock skew")
    wait_for(
        lambda: (
            abs(float(statuses["/r1/agent link r2"]["skew"].replace("unknown", "0")) - offset)
            < 0.02
        )
    )
    wait_for_more(errors, 100)
    wait_for(lambda: all(entries(message)["sync_error"] < 1e-5 for message in errors[-25:]))


@pytest.mark.sweep
def test_nodes_that_hear_the_clock_late_join_the_run_where_it_is(lab):
    statuses, ticks = lab.statuses(), [10_000]
    clocks = [lab.node.create_publisher(Clock, "/clock", 10)]
    late_clock, is_late = lab.node.create_publisher(Clock, "/late", 10), ("-r", "/clock:=/late")

    def advance():
        ticks[0] += 1
        for clock in clocks:
            clock.publish(clock_at(ticks[0]))

    def late_node(executable, file, *words):
        words += "--params-file", f"params/{file}.yaml", "-p", "use_sim_time:=true"
        return lab.node_process(executable, *is_late, *words)

    lab.write_params(FLEET)
    lab.node.create_timer(0.02, advance)
    outputs = {name: lab.listen(f"/{name}/output") for name in NAMES}
    for name in ("r2", "r3"):
        lab.agent(name, "use_sim_time:=true")
    late = [
        late_node("agent", "r1", "-r", "__ns:=/r1", "-p", "wait_for_monitor:=true"),
        late_node("monitor", "monitor", "-p", "out:=out", "-p", "record:=[/r2/noise]"),
    ]
    noise = lab.node.create_publisher(JointState, "/r2/noise", 1)
    lab.node.create_timer(0.1, lambda: noise.publish(JointState()))
    wait_for(lambda: all("nothing has arrived on /clock" in each.log for each in late))
    wait_for_more(outputs["r2"], 50)
    clocks.append(late_clock)
    wait_for_more(outputs["r1"], 100)
    says(statuses, "/monitor", "all agents")
    elapsed = ticks[0] - 10_000
    assert all(entries(stream[-1])["step"] < elapsed for stream in outputs.values())
    assert "skew" not in late[0].log
    late[1].terminate()
    assert late[1].end() == 0 and lab.summary()["duration"] < 0.02 * (ticks[0] - 10_000)
    with AnyReader([lab.folder / "out" / "bag"]) as bag:
        assert bag.start_time > 200e9


@pytest.mark.sweep
def test_simulated_time_may_be_absent_paused_and_set_back(lab):
    statuses, clock = lab.statuses(), lab.node.create_publisher(Clock, "/clock", 10)
    outputs, agents = start(lab, **{name: ["use_sim_time:=true"] for name in NAMES})
    wait_for(lambda: all("nothing has arrived on /clock" in agent.log for agent in agents.values()))
    assert not outputs["r1"]
    ticks, going = [50_000], threading.Event()

    def advance():
        if going.is_set():
            ticks[0] += 1
            clock.publish(clock_at(ticks[0]))

    lab.node.create_timer(0.008, advance)
    going.set()
    wait_for(lambda: spread(*outputs.values()) < 1e-4)
    going.clear()
    wait_for(lambda: statuses["/r1/agent"]["rate"] == "0")
    assert statuses["/r1/agent link r2"]["age"] != "unknown"
    first = outputs["r1"][0].position[0]

    for heard in outputs.values():
        heard.clear()
    ticks[0] = 100
    going.set()
    wait_for(lambda: spread(*outputs.values()) < 1e-4)
    assert outputs["r1"][0].header.stamp.sec < 10
    assert outputs["r1"][0].position[0] == first
    assert all("time jumped back" in agent.log for agent in agents.values())


def test_bad_neighbours_are_named_and_do_no_harm(lab):
    lab.write_params(FLEET)
    statuses, outputs = lab.statuses(), lab.listen("/r1/output")
    agent = lab.agent(
        "r1",
        "neighbours:=[r2, r3, r9]",
        "weights:=[]",
        "internal_weights:=[]",
        "discovery_timeout:=1",
    )
    lab.agent("r2", "rate:=25")
    junk = lab.node.create_publisher(JointState, "/r3/output", 10)
    lab.node.create_timer(0.05, lambda: junk.publish(JointState(name=["y"], position=[math.inf])))
    says(statuses, "/r1/agent link r2", "refused: rate 25.0 there, 50.0 here")
    wait_for(lambda: "dropped.wrong_size" in statuses["/r1/agent link r3"])
    wait_for(lambda: "link r9: never heard" in agent.log)
    assert len({message.position[0] for message in outputs}) == 1


@pytest.mark.sweep
def test_the_monitor_names_an_agent_that_is_never_discovered(lab):
    lab.write_params(FLEET | {"duration": 1})
    monitor = lab.node_process(
        "monitor",
        "--params-file",
        "params/monitor.yaml",
        "-p",
        "discovery_timeout:=6",
        "-p",
        "out:=out",
    )
    agents = [lab.agent(name, "wait_for_monitor:=true") for name in ("r1", "r3")]
    assert [each.end() for each in (*agents, monitor)] == [0, 0, 1]
    assert "starting without r2: never discovered" in monitor.log
    assert (lab.summary()["missing"], lab.summary()["partial"]) == (["r2"], True)


def test_a_hand_written_file_works_and_one_for_another_node_is_refused(lab):
    file, outputs = config_folder() / "params" / "agent.yaml", lab.listen("/r1/output")
    wrong = lab.node_process("agent", "-r", "__ns:=/r2", "--params-file", file)
    lab.node_process(
        "agent", "-r", "__ns:=/r1", "--params-file", file, "-p", "initial:=[1, 0.5, 0]"
    )
    assert wrong.end() == 2 and "this node is /r2/agent" in wrong.log
    wait_for(lambda: len({message.position[0] for message in outputs}) > 10)


def test_generated_files_are_also_read_by_rcl_itself(lab):
    lab.write_params({"agents": ["y", "n"], "plant": "integrator"})
    arguments = ["--ros-args", "--params-file", str(lab.folder / "params" / "y.yaml")]
    node = rclpy.create_node(
        "agent",
        namespace="y",
        context=lab.node.context,
        cli_args=arguments,
        automatically_declare_parameters_from_overrides=True,
    )
    assert [node.get_parameter(name).value for name in ("name", "neighbours")] == ["y", ["n"]]


def test_a_message_that_waits_for_the_tick_is_dated_on_its_arrival(lab):
    """r2's clock is 0.3 s ahead. If r1 dated its messages at its own tick, it would see no lag."""
    lab.write_params(integrators(agents=2, rate=2, duration=None, controller=SLOWLY))
    outputs = lab.listen("/r1/output")
    lab.agent("r1")
    lab.agent("r2", "clock_offset:=0.3")
    wait_for(lambda: outputs and -0.3 < entries(outputs[-1])["link.lag"] < -0.28)
