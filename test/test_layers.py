"""Imports point up the list of layers, and only the nodes know ROS."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "mopg_ros"
LAYERS = ["geometry", "mixture", "estimator", "vision", "io", "nodes", "cli"]
MODULES = sorted(PACKAGE.rglob("*.py"))
ROS = ("rclpy", "tf2_ros", "launch", "launch_ros", "mopg_ros.msg", "mopg_ros.srv")


def layer_of(path):
    """Modules at the top of the package come before every layer."""
    name, *inside = path.relative_to(PACKAGE).parts
    return LAYERS.index(name) if inside else -1


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def offences(is_wrong):
    assert MODULES
    pairs = [(path, name) for path in MODULES for name in imports_of(path)]
    return [f"{path.relative_to(PACKAGE)}: {name}" for path, name in pairs if is_wrong(path, name)]


def within(name, packages):
    return f"{name}.".startswith(tuple(f"{package}." for package in packages))


def test_imports_point_up_the_layers():
    def points_down(path, name):
        return within(name, [f"mopg_ros.{layer}" for layer in LAYERS[layer_of(path) + 1 :]])

    assert offences(points_down) == []


def test_only_the_nodes_import_ros():
    def needs_ros(path, name):
        is_interface = name.partition(".")[0].endswith(("_msgs", "_srvs", "_interfaces"))
        is_ros = is_interface or within(name, [*ROS, "mopg_ros.nodes"])
        return is_ros and layer_of(path) != LAYERS.index("nodes")

    assert offences(needs_ros) == []


def test_the_product_imports_no_peer_and_no_pickle():
    peers = ["poselib", "pytransform3d", "sklearn", "pickle"]
    assert offences(lambda _, name: within(name, peers)) == []


def test_the_product_calls_no_pnp_solver():
    assert [path.name for path in MODULES if "solvePnP" in path.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("module", ["mopg_ros.geometry.dual_quaternion", "mopg_ros.mixture"])
def test_the_library_loads_neither_ros_nor_opencv(module):
    code = f"import sys, {module}; print(sorted({{'cv2', 'rclpy'}} & sys.modules.keys()))"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True)
    assert output.strip() == "[]"
