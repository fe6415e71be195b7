"""Fixtures for the whole suite."""

import fcntl
import os
from pathlib import Path

import pytest

# Without this, rclpy sends a value of the wrong type as garbage instead of refusing it.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# Idle threads of OpenBLAS spin, on cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker runs all tests of the nodes, since two might meet in one ROS domain."""
    for item in items:
        if item.path.parent.name in ("nodes", "demo"):
            item.add_marker(pytest.mark.xdist_group("nodes"))


@pytest.fixture(scope="session")
def data():
    """The folder of real photographs and bags, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MOPG_DATA") or default)
    if not folder.is_dir():
        pytest.skip(f"no data at {folder}; set MOPG_DATA")
    return folder


@pytest.fixture(scope="session")
def carton():
    from mopg_ros.vision.carton import demo_carton

    return demo_carton()


@pytest.fixture(scope="session")
def carton_model(carton, tmp_path_factory):
    """Built by the first worker that needs it."""
    import numpy as np

    from mopg_ros.io.model_file import arrays_of, model_in
    from mopg_ros.vision.from_mesh import model_from_mesh

    folder = tmp_path_factory.getbasetemp()
    file = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "carton_arrays.npz"
    with file.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not file.exists():
            np.savez(file, **arrays_of(model_from_mesh(carton, "carton")))
    return model_in(dict(np.load(file)))


@pytest.fixture(scope="session")
def model_file(carton_model, tmp_path_factory):
    from mopg_ros.io.model_file import save_model

    path = tmp_path_factory.mktemp("mes modèles") / "carton.npz"
    save_model(carton_model, path)
    return path
