"""MegaPose's stored poses for the real images."""

import csv

import numpy as np

from benchmarks.datasets import folder_of
from benchmarks.scoring import Claim
from mopg_ros.io.messages.names import bop_name


def megapose(dataset: str) -> dict[str, list[Claim]]:
    """By the label of each photograph, with its scores as the existences."""
    found: dict[str, list[Claim]] = {}
    with (folder_of(dataset) / "megapose.csv").open() as file:
        for row in csv.DictReader(file):
            pose = np.eye(4)
            pose[:3, :3] = np.array(row["R"].split(), float).reshape(3, 3)
            pose[:3, 3] = np.array(row["t"].split(), float) / 1e3
            claim = Claim.at(bop_name(int(row["obj_id"])), float(row["score"]), pose)
            found.setdefault(f"{row['scene_id']}/{row['im_id']}", []).append(claim)
    return found
