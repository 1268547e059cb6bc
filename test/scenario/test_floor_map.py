"""Maps as Nav2's map server reads them. Its rule for a cell is worked out by hand here."""

import cmath
import os

import numpy as np
import pytest
import yaml
from PIL import Image

import sync_nodes
from support.rooms import room, save_map
from sync_nodes import SyncNodesError
from sync_nodes.scenario.floor_map import read_map


def is_wall(plan, *points):
    return (plan.distances(np.array(points)) == 0).tolist()


@pytest.mark.parametrize("image", ["map.pgm", "map.png", "map.bmp"])
@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_each_dark_cell_is_a_wall_and_the_origin_is_the_lower_left_corner(tmp_path, image, yaw):
    grey = np.random.default_rng(0).choice([0, 205, 254], (12, 20))
    plan = read_map(save_map(tmp_path, grey, image=image, origin=[-1, 2, yaw]))
    rows, columns = np.indices(grey.shape).reshape(2, -1)
    cells = (columns + 0.5 + 1j * (11.5 - rows)) * 0.05 * cmath.rect(1, yaw) + (-1 + 2j)
    assert is_wall(plan, *cells) == (grey == 0).ravel().tolist()


@pytest.mark.parametrize(
    ("keys", "walls"),
    [
        ({}, [0, 80]),
        ({"occupied_thresh": 0.5}, [0, 80, 100]),
        ({"negate": 1}, [205, 255]),
        ({"negate": True}, [205, 255]),
        ({"mode": "scale"}, [0, 80]),
        ({"mode": "raw"}, [80, 100]),
    ],
)
def test_the_thresholds_and_modes_choose_the_walls(tmp_path, keys, walls):
    greys = [0, 80, 100, 205, 255]
    plan = read_map(save_map(tmp_path, [greys], **keys))
    assert is_wall(plan, *(np.arange(5) * 0.05 + 0.025 + 0.025j)) == [g in walls for g in greys]


def test_an_image_that_has_been_edited_is_read_again(tmp_path):
    save_map(tmp_path, [[255, 255]])
    assert not len(read_map(tmp_path / "map.yaml").centres)
    Image.fromarray(np.uint8([[0, 255]])).save(tmp_path / "map.pgm")
    os.utime(tmp_path / "map.pgm", (1, 1))
    assert len(read_map(tmp_path / "map.yaml").centres) == 1


def test_a_transparent_cell_is_unknown(tmp_path):
    file = save_map(tmp_path, [[0, 0]], image="map.png")
    Image.fromarray(np.uint8([[[0, 0, 0, 255], [0, 0, 0, 0]]])).save(tmp_path / "map.png")
    assert is_wall(read_map(file), 0.025 + 0.025j, 0.075 + 0.025j) == [True, False]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("map.yaml", None, "cannot read world.map"),
        ("map.yaml", b"[1, 2]", "must be the YAML file of a map"),
        ("map.yaml", b"image: map.pgm", "has no resolution"),
        ("map.pgm", None, "cannot read the map's image"),
        ("map.pgm", b"not an image", "cannot read the map's image"),
        ("map.pgm", b"P5 40 40 255\n" + bytes(10), "cannot read the map's image"),
        ("map.pgm", b"P5 6000 6000 255\n", "over 25,000,000 cells"),
        ("map.pgm", b"P5 90000 90000 255\n", "over 25,000,000 cells"),
    ],
)
def test_a_bad_or_huge_map_is_refused(tmp_path, name, content, words):
    file = save_map(tmp_path, [[0]])
    (tmp_path / name).write_bytes(content) if content else (tmp_path / name).unlink()
    with pytest.raises(SyncNodesError, match=words):
        sync_nodes.check(room([], world={"map": str(file)}), margin=False)


def test_a_map_of_noise_is_refused(tmp_path):
    with pytest.raises(SyncNodesError, match="pieces of wall"):
        read_map(save_map(tmp_path, 255 * (np.indices((300, 300)).sum(axis=0) % 2)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (slice(18, 22), "The route meets a wall at (2.0"),
        (slice(10, 14), "r2's slot meets a wall at (1.8"),
        (slice(0, 2), "keep clear of the map's walls"),
    ],
)
def test_check_names_where_the_fleet_meets_a_wall_of_a_map_beside_the_scenario(
    tmp_path, rows, words
):
    grey = np.full((40, 80), 254)
    grey[rows, 60:64] = 0
    save_map(tmp_path, grey, origin=[-1, -1, 0])
    data = room([], world={"map": "map.yaml"})
    (file := tmp_path / "room.yaml").write_text(yaml.safe_dump(data))
    assert words in str(sync_nodes.check(file, margin=False))


@pytest.mark.parametrize(
    "reference",
    [{"waypoints": None, "velocity": [0.1, 0]}, {"waypoints": [[4, 0], [5, 0]]}],
    ids=["at a velocity", "on the way to the route"],
)
def test_a_wall_is_also_found_off_the_route(tmp_path, reference):
    grey = np.full((40, 80), 254)
    grey[:, 60] = 0
    world = {"map": str(save_map(tmp_path, grey, origin=[-1, -1, 0]))}
    data = room([], world=world, reference=reference)
    assert "meets a wall at (" in str(sync_nodes.check(data, margin=False))
