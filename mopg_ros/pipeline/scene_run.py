"""A scene through the detector and the estimator, with the next image prepared meanwhile."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from mopg_ros._common import Array, Complain, InputError, inside_of
from mopg_ros.estimator import Estimator
from mopg_ros.io.config import Config
from mopg_ros.io.footage import FootageScene
from mopg_ros.io.records import ImageResult
from mopg_ros.io.robot_file import check_joints
from mopg_ros.io.scene import Scene, SceneImage
from mopg_ros.pipeline.compilation import is_compiled, load_kernels
from mopg_ros.pipeline.proposal_input import propose
from mopg_ros.values import Features, Posture, Proposal, Robot
from mopg_ros.vision.depth_kind import DepthReader
from mopg_ros.vision.detector import Detector

_Prepared = tuple[SceneImage, Features | None]


class SceneRun:
    """Starts on the first image and on the kernels at once, while the models load."""

    def __init__(
        self,
        scene: Scene | FootageScene,
        config: Config,
        independent: bool,
        thorough: bool,
        report: Complain,
    ) -> None:
        """A `thorough` run searches all of a large image finely."""
        self._scene, self._independent, self._thorough = scene, independent, thorough
        self._detector, self._report = Detector(config.detector), report
        self._depth_reader, self._depth_kind = DepthReader(report), config.camera.depth_kind
        self._estimator: Future[Estimator] = Future()
        self._follows = config.camera.use_attention and not independent
        self._worker, self._loader = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._overlaps = config.detector.threads > 1
        self._frames = iter(scene)
        # A process cannot end while a thread compiles, so a mistake would have to wait for it.
        self._next = self._start(first=True) if is_compiled() else partial(self._prepare, True)
        if self._overlaps:
            self._loader.submit(load_kernels)

    def __enter__(self) -> SceneRun:
        return self

    def __exit__(self, *error: object) -> None:
        self._estimator.cancel()
        self._worker.shutdown(cancel_futures=True)
        self._loader.shutdown()

    def results(
        self, estimator: Estimator, proposals: Mapping[int, Sequence[Proposal]]
    ) -> Generator[ImageResult, None, None]:
        """The proposals are by image id."""
        self._estimator.set_result(estimator)
        fixed_frame = "world" if self._scene.has_camera_poses else "camera"
        for frame, features in self._prepared():
            if self._independent:
                estimator.reset()
            if features is None:
                features = self._detect(frame, estimator.attention(), estimator.keypoint_regions())
            posture = self._posture_in(frame, estimator.robot) if estimator.robot else None
            objects = estimator.update(features, frame.stamp, frame.T_world_camera, posture=posture)
            if given := proposals.get(frame.image_id):
                found = propose(
                    given, lambda each: [each], estimator, frame.stamp, "", self._report
                )
                objects = objects if found is None else found
            yield ImageResult(
                frame.image_id,
                frame.stamp,
                fixed_frame,
                objects,
                *estimator.as_found(),
                frame.gray,
                frame.rgb,
                frame.file,
                estimator.diagnoses(objects),
            )

    def _posture_in(self, frame: SceneImage, robot: Robot) -> Posture:
        with inside_of(f"{self._scene.path}, image {frame.image_id}"):
            if not frame.joints or frame.T_world_camera is None:
                raise InputError("a robot needs the image's joints, and its camera's pose")
            check_joints(robot, frame.joints)
        return Posture(frame.joints)

    def _prepared(self) -> Iterator[_Prepared]:
        while current := self._next():
            self._next = self._start(first=False)
            yield current

    def _start(self, first: bool) -> Callable[[], _Prepared | None]:
        work = partial(self._prepare, first)
        return self._worker.submit(work).result if self._overlaps else work

    def _prepare(self, first: bool) -> _Prepared | None:
        """Decode an image, and detect unless where to look depends on the image before it."""
        if (frame := next(self._frames, None)) is None:
            return None
        return frame, None if self._follows and not first else self._detect(frame, None, None)

    def _detect(self, frame: SceneImage, attention: Array | None, wanted: Array | None) -> Features:
        suspects = None if self._thorough else self._suspects
        try:
            depth = frame.depth
            if depth is not None:
                depth = self._depth_reader.along_z(depth, frame.camera, self._depth_kind)
            return self._detector.detect(
                frame.gray,
                frame.camera,
                frame.stamp,
                depth,
                attention,
                frame.rgb,
                suspects,
                keypoint_regions=wanted,
            )
        except InputError as error:
            raise InputError(f"{self._scene.path}, image {frame.image_id}: {error}") from None

    def _suspects(self, coarse: Features) -> Array | None:
        return self._estimator.result().refinement_regions(coarse)
