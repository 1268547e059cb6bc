"""`sync-nodes identify`, on bags of a textbook model."""

import json
import math

import pytest
import yaml

from support.joystick import Textbook, record, stick
from sync_nodes import Scenario

WHEELED, SIDEWAYS = [0.25, 0, 0, 1.5], [0.5, 0.5, 0, 0]


@pytest.fixture
def identify(cli, tmp_path):
    def run(robots, *arguments, **options):
        bag = record(tmp_path / "bag", robots, **options)
        code, out, errors = cli("identify", bag, "--json", *arguments)
        return code, json.loads(out)["agents"], errors

    return run


def test_each_robots_figures_are_found(identify):
    robots = {
        "a": (Textbook(0.15), stick(WHEELED)),
        "b": (Textbook(0.3, 0.3, 2.0, gain=0.8), stick(WHEELED, 1)),
    }
    code, found, _ = identify(
        robots, "--topics", "/*/odom", "--commands", "/*/cmd_vel", stamped=True
    )
    poses = {"pose_rate": 25, "pose_delay": 0.04, "pose_noise": 0.001, "yaw_noise": 0.001}
    a = {"lag": 0.15, "gain": 1}
    b = {"lag": 0.3, "gain": 0.8, "max_acceleration": 0.3, "max_turn_acceleration": 2.0}
    for name, expected in {"a": a, "b": b}.items():
        assert {key: found[name][key] for key in expected | poses} == pytest.approx(
            expected | poses, rel=0.1
        )
        assert found[name]["command_delay"] == pytest.approx(0.05, abs=0.015)
    assert found["a"]["max_acceleration"] is found["a"]["max_turn_acceleration"] is None
    assert code == 0 and "0.80 times as fast" in " ".join(found["b"]["notes"])


def test_it_prints_settings_to_paste_and_draws_the_fit(cli, tmp_path):
    lags = {"a": 0.2, "b": 0.2, "slow": 0.6}
    robots = {name: (Textbook(lag), stick(WHEELED)) for name, lag in lags.items()}
    bag = record(tmp_path / "bag", robots, 25, topics=("/mocap/{}/pose", "/{}/base/cmd_vel"))
    code, out, _ = cli("identify", bag, "--out", tmp_path / "fit")
    printed = yaml.safe_load(out)
    printed["agents"] |= {"a": {}, "b": {}}
    settings = Scenario(printed | {"plant": printed["plant"] | {"type": "unicycle"}}).settings
    assert (settings.plant.lag, settings.agents["slow"].lag) == pytest.approx((0.2, 0.6), rel=0.1)
    assert code == 0 and settings.world.pose_rate == 25
    assert (tmp_path / "fit" / "identify.png").stat().st_size > 20_000


def test_commands_in_the_worlds_frame_are_recognized(identify):
    _, found, _ = identify({"a": (Textbook(0.2, yaw=1.0, frame="world"), stick(SIDEWAYS))})
    assert found["a"]["command_frame"] == "world" and found["a"]["lag"] == pytest.approx(
        0.2, rel=0.1
    )


def test_poses_on_another_clock_put_their_latency_into_the_delay_and_say_so(identify):
    _, found, _ = identify({"a": (Textbook(0.2), stick(WHEELED))}, clock=-3600)
    assert found["a"]["pose_delay"] is None and "clock" in found["a"]["notes"][0]
    assert found["a"]["lag"] + found["a"]["command_delay"] == pytest.approx(0.29, rel=0.05)


def test_a_clock_that_is_slightly_behind_does_not_shorten_the_delay(identify):
    _, found, _ = identify({"a": (Textbook(0.2), stick(WHEELED))}, clock=-0.3)
    assert found["a"]["lag"] + found["a"]["command_delay"] == pytest.approx(0.29, rel=0.1)


def test_a_base_that_clips_its_speed_and_its_acceleration_is_fitted(identify):
    class Clipping(Textbook):
        def step(self, command):
            super().step([min(max(command[0], -0.22), 0.22), *command[1:]])

    _, found, _ = identify({"a": (Clipping(0.15, 0.5), stick([0.6, 0, 0, 1.5]))})
    assert found["a"]["max_acceleration"] == pytest.approx(0.5, rel=0.1)
    assert found["a"]["lag"] + found["a"]["command_delay"] == pytest.approx(0.2, rel=0.15)
    assert "limit its speed to 0.22" in found["a"]["notes"][0]


@pytest.mark.parametrize(
    ("vehicle", "commanded", "options", "words"),
    [
        (Textbook(0.2), lambda time: [0, 0, 0, 0], {}, "never commanded to change"),
        (Textbook(0.2), lambda time: [0.2, 0, 0, 0], {}, "never commanded to change"),
        (Textbook(0.2, gain=0), stick(WHEELED), {}, "explain only"),
        (Textbook(0.2, gain=-1), stick(WHEELED), {}, "explain only 0%"),
        (Textbook(0.1), stick(WHEELED), {"noise": 0.02, "rate": 5, "seconds": 25}, "may be off by"),
        (Textbook(0.2), stick(WHEELED), {"seconds": 0.5}, "only 13 poses"),
    ],
)
def test_it_says_when_the_data_cannot_tell(identify, vehicle, commanded, options, words):
    code, found, _ = identify({"a": (vehicle, commanded)}, **options)
    assert code == 1 and found["a"]["lag"] is None and words in " ".join(found["a"]["notes"])


def test_a_bag_without_the_selected_commands_lists_what_it_has(cli, tmp_path):
    bag = record(tmp_path / "bag", {"a": (Textbook(0.2), stick(WHEELED))}, 1)
    code, _, errors = cli("identify", bag, "--commands", "/*/drive")
    assert code == 1 and "/a/cmd_vel  geometry_msgs/msg/Twist" in errors


def test_a_base_with_next_to_no_lag_gets_its_settings(identify):
    code, found, _ = identify({"a": (Textbook(0.003), stick(WHEELED))}, delay=0.02, noise=1e-5)
    assert code == 0 and found["a"]["lag"] + found["a"]["command_delay"] < 0.04


def test_a_gentle_drive_gives_what_it_tells_and_names_the_rest(cli, tmp_path):
    gentle = lambda time: [0.1 + 0.05 * math.sin(0.3 * time), 0, 0, 0]  # noqa: E731
    bag = record(tmp_path / "bag", {"a": (Textbook(0.2, 1.0), gentle)}, noise=1e-5)
    code, out, _ = cli("identify", bag, "--out", tmp_path / "fit")
    plant = yaml.safe_load(out)["plant"]
    assert code == 0 and plant["lag"] + plant["command_delay"] == pytest.approx(0.25, rel=0.2)
    assert "does not tell" in out and "max_turn_acceleration" not in plant


def test_a_ground_truth_shows_at_which_turning_acceleration_the_wheels_slip(identify):
    robots = {name: (Textbook(0.02), stick(WHEELED)) for name in ("grips", "slips")}
    bodies = {"grips": Textbook(0.02), "slips": Textbook(0.02, turn_acceleration=1.2)}
    _, found, _ = identify(robots, bodies=bodies, noise=1e-4)
    assert found["slips"]["slip_turn_acceleration"] == pytest.approx(1.2, rel=0.1)
    assert 0.3 < found["slips"]["max_turn_acceleration"] < 0.6
    assert found["grips"]["slip_turn_acceleration"] is None
