from dataclasses import replace

import numpy as np
import pytest
import trimesh

from mopg_ros.io.messages.moveit import ADD, MOVE, REMOVE, CollisionObjects, moveit_grasp_fields
from mopg_ros.io.messages.results import Result
from mopg_ros.mixture import Mixture
from mopg_ros.values import Bin, ObjectModel, Surface
from test.io.messages.test_markers import MODELS
from test.io.messages.test_results import MIXTURE, STAMP, TOKENS, found


def told(scene, *objects, models=MODELS):
    changes = scene.changes(Result(STAMP, "odom", None, objects), models, TOKENS)
    return {(change["id"], change["operation"]): change for change in changes}


def shifted(estimate, metres):
    return replace(estimate, mixture=Mixture.certain([0, 0, 0, 1], [metres, 0, 0]).compose(MIXTURE))


def test_objects_are_added_moved_and_removed_and_nothing_is_said_twice():
    scene, one = CollisionObjects(), found(1)
    (added,) = told(scene, one, found(2, existence=0.4)).values()
    assert (added["id"], added["operation"]) == ("sea_salt_1", ADD)
    assert list(added["pose"]["position"].values()) == pytest.approx([0.1, 0.2, 0.3])
    assert not told(scene, shifted(one, 0.0006))
    moved = told(scene, shifted(one, 0.0012))["sea_salt_1", MOVE]
    assert "meshes" not in moved and moved["pose"]["position"]["x"] == pytest.approx(0.1012)
    assert list(told(scene, found(2))) == [("sea_salt_1", REMOVE), ("sea_salt_2", ADD)]


def test_a_held_object_is_attached_and_neither_moved_nor_added_again():
    scene, one = CollisionObjects(), found(1)
    held = replace(shifted(one, 0.1), grasp=replace(one.grasp, reason="held"))
    told(scene, one)
    result, links = Result(STAMP, "odom", None, [one]), {"link_name": "tool0"}
    attached = scene.attach(result, one, MODELS["sea salt"], "sea_salt", links)
    assert (attached["link_name"], attached["object"]["operation"]) == ("tool0", ADD)
    assert attached["object"]["id"] == "sea_salt_1" and attached["object"]["meshes"]
    assert not told(scene, held) and not told(scene, held, replace(held, id=2))
    assert scene.detach(1, 10.0) == links | {"object": {"id": "sea_salt_1", "operation": REMOVE}}
    empty = replace(result, objects=[])
    removals = [list(scene.changes(empty, MODELS, TOKENS, now)) for now in (10.1, 11.0, 12.0)]
    assert [[change["operation"] for change in own] for own in removals] == [[], [REMOVE], []]


def test_a_held_object_without_a_link_only_leaves_the_world():
    scene, one = CollisionObjects(), found(1)
    told(scene, one)
    held = replace(one, grasp=replace(one.grasp, reason="held"))
    assert list(told(scene, held)) == [("sea_salt_1", REMOVE)] and scene.detach(1, 0.0) is None


def test_what_touches_a_held_object_is_left_out_until_that_has_been_lifted():
    scene, one = CollisionObjects(), found(1)
    width = np.ptp(MODELS["sea salt"].bounds[:, 0])
    beside, far = shifted(found(2), width / 2), shifted(found(3), 1.0)
    told(scene, one, beside, far)
    held = replace(one, grasp=replace(one.grasp, reason="held"))
    assert set(told(scene, held, beside, far)) == {("sea_salt_1", REMOVE), ("sea_salt_2", REMOVE)}
    assert list(told(scene, shifted(held, -0.5), beside, far)) == [("sea_salt_2", ADD)]


def test_the_bin_s_walls_come_and_go_with_it():
    scene, tote = CollisionObjects(), Bin(np.eye(4), np.array([0.4, 0.3, 0.2]))
    (walls,) = scene.changes(Result(STAMP, "odom", None, [], tote), MODELS, TOKENS)
    middles = np.array([[*pose["position"].values()] for pose in walls["primitive_poses"]])
    halves = np.array([box["dimensions"] for box in walls["primitives"]]) / 2
    assert (np.abs(middles) - halves).max(axis=1) == pytest.approx([0.2, 0.2, 0.15, 0.15])
    assert list(told(scene)) == [("bin", REMOVE)]


def test_a_new_reader_or_a_new_model_gets_the_shape_again():
    scene = CollisionObjects()
    told(scene, found(1))
    scene.start_again()
    assert list(told(scene, found(1))) == [("sea_salt_1", ADD)] and not told(scene, found(1))
    rebuilt = {name: replace(model) for name, model in MODELS.items()}
    assert list(told(scene, found(1), models=rebuilt)) == [("sea_salt_1", ADD)]


def test_the_mesh_is_closed_faces_outwards_and_leaves_room_for_a_brush():
    can = trimesh.creation.cylinder(0.03, 0.1)
    points, faces = trimesh.sample.sample_surface(can, 5000, seed=0)
    surface = Surface(points, can.face_normals[faces], np.zeros((5000, 4)), 0.002)
    models = {"sea salt": ObjectModel.plain("sea salt", can.bounds, surface)}
    (mesh,) = told(CollisionObjects(), found(1), models=models)["sea_salt_1", ADD]["meshes"]
    hull = trimesh.Trimesh(
        [list(vertex.values()) for vertex in mesh["vertices"]],
        [triangle["vertex_indices"] for triangle in mesh["triangles"]],
        process=False,
    )
    assert hull.is_volume and len(hull.faces) < 600
    inner = trimesh.creation.cylinder(0.027, 0.094).volume
    assert inner < hull.volume < 1.15 * inner
    large = hull.area_faces > 1e-7
    offsets = np.sum(hull.face_normals * hull.triangles_center, axis=1)
    brushes = (points @ hull.face_normals[large].T).max(axis=0) - offsets[large]
    assert brushes == pytest.approx(0.003, abs=5e-4)


def test_a_grasp_comes_in_along_its_z_axis():
    estimate = found(1, feasible=True)
    estimate = replace(
        estimate, grasp=replace(estimate.grasp, orientation=np.array([1.0, 0, 0, 0]))
    )
    grasp = moveit_grasp_fields(Result(STAMP, "odom", None, []), estimate, "sea_salt")
    assert grasp["pre_grasp_approach"]["direction"]["vector"]["z"] == -1
    assert grasp["post_grasp_retreat"]["direction"]["vector"]["z"] == 1
    assert (grasp["grasp_quality"], grasp["allowed_touch_objects"]) == (0.5, ["sea_salt_1"])
