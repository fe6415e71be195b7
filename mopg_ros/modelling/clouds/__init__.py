"""In: photographs with their poses. Out: where in space their keypoints lie."""
