"""Laying one model of an object over another, by their features."""

import cv2
import numpy as np


def similarity_to(reference, model):
    """The 4x4 matrix, with scale, that takes the model's frame to the reference's."""
    descriptors = [each.descriptors.astype(np.float32) for each in (model, reference)]
    matches = cv2.BFMatcher().match(descriptors[0][:3000], descriptors[1])
    matches = sorted(matches, key=lambda match: match.distance)[:800]
    source = model.positions[[match.queryIdx for match in matches]]
    target = reference.positions[[match.trainIdx for match in matches]]

    def fit(rows):
        matrix, scale = cv2.estimateAffine3D(source[rows], target[rows], force_rotation=True)
        matrix[:, :3] *= scale
        misses = np.linalg.norm(source @ matrix[:, :3].T + matrix[:, 3] - target, axis=1)
        return np.vstack([matrix, [0, 0, 0, 1]]), misses < 0.01 * reference.diameter

    def agreeing(rows):
        try:
            return fit(rows)[1]
        except cv2.error:
            return np.zeros(len(source), bool)

    trials = np.random.default_rng(0).integers(len(source), size=(500, 4))
    return fit(fit(max(map(agreeing, trials), key=np.sum))[1])[0]
