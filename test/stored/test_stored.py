"""What users have stored must keep opening. Add files here for a new format; never replace one.

The first two hold a simulated box: its model, and three views of it with the results of a replay.
The later ones add a surface to that model, a picture, and ranked grasps.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from mopg_ros.cli.main import main
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.calibration_file import load_calibration
from mopg_ros.io.grasp_file import with_own_grasps
from mopg_ros.io.messages.cdr import typestore
from mopg_ros.io.messages.features import read_regions
from mopg_ros.io.messages.pictures import read_picture_message
from mopg_ros.io.messages.results import read_mixture
from mopg_ros.io.model_file import load_model

MODEL, BAG = (Path(__file__).parent / name for name in ("box_v1.npz", "messages_v1.mcap"))
TRUE_POSITION = [0.02, -0.01, 0.0]
# Any change to a message's fields breaks recorded bags. Give the message a successor instead.
HASHES = {
    "Attention": "cafa76a00e555cd55ef060b7b5479d2b90185a1fbacb1694b750eee2109b5cdf",
    "FeatureDetections": "afd9a7f94461033eb9177a63857b7a01b8f3a80e7228d7a23dca7af6b7be151f",
    "Grasp": "bc4936cfec451ba07cc9aec77a90d873ceb63cc3536b966a362da08ddb9a4cbf",
    "GraspDetail": "56776e4ab9e9f9a56a3e69aa483b46a9f839efa99814092305c7e4f56c7eb4c7",
    "GraspDetailArray": "9ae6f0cada40ea6b6e2b46f209012699d3ae0bfb83423b8214628589f79ed0eb",
    "ObjectPose": "d2638bcb8f3aafe5bbe572f5f2d50dc44e0bbad42e92f40f4574210fb37e0955",
    "ObjectPoseArray": "5fcc018125f75ff6f246a7d3e3019875c4f3b49fb7e27efdc49de7f74d7d2ec5",
    "Picture": "6b7da4bcae4e9a38904156d2831f9c46577dc45592701429b55f91323a79dbfa",
    "PoseComponent": "5f898610dbde0033ac5a3cc1133034bc5dcf3c24657a0476e06b9a6803c04446",
    "PoseMixture": "98a99e62e031f1ec00d30e7dcc95c76d3ffb12ad021c5dffb7da25166d0b557e",
    "RankedGrasp": "94631ce1c68aec02072dcc4b44b077bac9a68e584c9849e6861a5f406ac6a188",
    "RankedGraspArray": "45adba2429e4ce43197f1d0e8b2a50a14bcc125338a7d35978ab53ca88ab29ac",
    "ViewLimits": "184c8b59ea8d708e73944eb0f218d1ef68571dc2b9d2ec05bda218e5db72f443",
}


def test_the_messages_keep_their_type_hashes():
    ours = [kind for kind in typestore().types if kind.startswith("mopg_ros/")]
    assert {kind: typestore().hash_rihs01(kind) for kind in ours} == {
        f"mopg_ros/msg/{name}": f"RIHS01_{digest}" for name, digest in HASHES.items()
    }


def test_a_stored_model_opens():
    model = load_model(MODEL)
    assert (model.name, len(model), model.descriptors.sum()) == ("box", 480, 1721034)
    assert model.bounds[1] == pytest.approx([0.035, 0.08, 0.105])
    assert model.positions[0] == pytest.approx([0.0240437, 0.0802508, -0.0718437], abs=1e-7)


def test_stored_results_open():
    bag = Bag(BAG, pytest.fail)
    last = {entry.topic: entry.message for entry in bag.entries(bag.topics)}
    (found,) = last["/pose_estimator/objects"].objects
    assert (found.model, found.grasp.feasible) == ("box", True)
    _, positions, _ = read_mixture(found.mixture).pose_covariances()
    assert positions[0] == pytest.approx(TRUE_POSITION, abs=0.002)
    assert read_regions(last["/pose_estimator/attention"].regions).tolist() == [[8, 16, 200, 300]]


def test_stored_features_replay_with_the_stored_model(capfd):
    assert main(["replay", str(BAG), "--models", str(MODEL), "--jsonl", "-"]) == 0
    (found,) = json.loads(capfd.readouterr().out.splitlines()[2])["objects"]
    assert found["components"][0]["position"] == pytest.approx(TRUE_POSITION, abs=0.005)


def test_a_stored_model_with_a_surface_opens():
    model = load_model(MODEL.with_name("box_v2.npz"))
    assert (len(model), model.scale_error, model.surface.spacing) == (480, 0.003, 0.012)
    assert model.surface.points.max(axis=0) == pytest.approx(model.bounds[1])
    assert model.surface.colours.mean(axis=0).tolist() == [200, 100, 50, 255]
    assert abs(model.own_symmetries.turns).tolist() == [[0, 0, 1, 0]]


def test_a_stored_picture_opens():
    bag = Bag(BAG.with_name("messages_v2.mcap"), pytest.fail)
    (picture,) = (read_picture_message(entry.message) for entry in bag.entries(bag.topics))
    assert picture.region == (8, 16, 32, 24) and picture.depth == pytest.approx(0.75)
    assert picture.colours[0, 0] == pytest.approx([200, 100, 50], abs=2)


def test_stored_ranked_grasps_open():
    bag = Bag(BAG.with_name("messages_v3.mcap"), pytest.fail)
    (grasp,) = next(bag.entries(bag.topics)).message.grasps
    assert (grasp.id, grasp.name, grasp.pose.position.z) == (3, "top", 0.1)
    assert (grasp.probability, grasp.opening) == pytest.approx((0.98, 0.07))


def test_a_stored_calibration_opens():
    own = load_calibration(MODEL.with_name("calibration_v1.yaml"))["camera_optical"]
    assert (own.parent_frame, own.time_offset, own.focal_scale) == ("tool0", 0.12, 1.04)
    assert own.T_parent_camera @ [1, 0, 0, 1] == pytest.approx([0.051, 0.982, 0.09, 1], abs=1e-5)
    assert own.sigmas[5] == 0.002 and own.unobserved == ("position along y",)


def test_a_stored_grasp_file_opens():
    (grasp,) = with_own_grasps(load_model(MODEL), MODEL.with_name("grasps_v1.yaml")).grasps
    assert (grasp.name, grasp.position[2], abs(grasp.orientation[0])) == ("top", 0.1, 1)
    assert grasp.tolerance == pytest.approx([0.02, 0.008, 0.01, 0.1, 0.2, np.inf], abs=1e-3)
