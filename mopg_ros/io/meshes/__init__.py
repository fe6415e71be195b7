"""In: a mesh file with its companions, or an archive of them. Out: a `TexturedMesh` in metres."""

from mopg_ros.io.meshes._loading import load_mesh
from mopg_ros.io.meshes._robot_meshes import load_robot_mesh
from mopg_ros.io.meshes._saving import save_glb
