"""The ROS parameter file, which the nodes and the command share."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from mopg_ros._common import InputError, nearest_word
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.io.files import atomic_write, read_yaml
from mopg_ros.io.node_settings import CameraSettings, NodeSettings
from mopg_ros.values import Parameters
from mopg_ros.vision.detector import DetectorSettings

NODE_PARAMETERS: dict[str, tuple[type[Parameters], ...]] = {
    "pose_estimator": (NodeSettings, EstimatorSettings),
    "sift_detector": (CameraSettings, DetectorSettings),
}
_SECTION = "ros__parameters"
_WILDCARDS = ("*", "**")
_DECLARED_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")

_Settings = TypeVar("_Settings", bound=Parameters)


@dataclass(frozen=True)
class Config:
    """Every parameter of both nodes."""

    estimator: EstimatorSettings = field(default_factory=EstimatorSettings)
    detector: DetectorSettings = field(default_factory=DetectorSettings)
    node: NodeSettings = field(default_factory=NodeSettings)
    camera: CameraSettings = field(default_factory=CameraSettings)


def load_config(path: str | Path | None) -> Config:
    """Read a ROS parameter file, or a file of plain keys. None gives the defaults."""
    if path is None:
        return Config()
    document = read_yaml(path)
    try:
        values = _values_by_node({} if document is None else document)
        return Config(
            estimator=settings_from(EstimatorSettings, values["pose_estimator"]),
            detector=settings_from(DetectorSettings, values["sift_detector"]),
            node=settings_from(NodeSettings, values["pose_estimator"]),
            camera=settings_from(CameraSettings, values["sift_detector"]),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def settings_from(kind: type[_Settings], values: Mapping[str, Any]) -> _Settings:
    """Settings from those of the values that they define."""
    return kind(**{f.name: values[f.name] for f in fields(kind) if f.name in values})


def definitions(node: str) -> list[Field[Any]]:
    """The parameters of one of `NODE_PARAMETERS`."""
    return [definition for kind in NODE_PARAMETERS[node] for definition in fields(kind)]


def check_names(names: Iterable[object], node: str | None, *, shared: bool = False) -> None:
    """Refuse names that a node, or with None both nodes, do not have.

    Names that are `shared` with other programs pass, unless they look like ours misspelt.
    """
    owners = _owners()
    known = [d.name for d in definitions(node)] if node else list(owners)
    for name in map(str, names):
        if name in known or name.partition(".")[0] in _DECLARED_BY_ROS:
            continue
        if name in owners and not shared:
            raise InputError(f"{name!r} is a parameter of {owners[name]}, not of {node}")
        nearest = nearest_word(name, known, 0.85 if shared else 0.0)
        if nearest and name not in owners:
            raise InputError(f"unknown parameter {name!r}; the nearest is {nearest!r}")


def describe(definition: Field[Any]) -> str:
    """A parameter's meaning, with its unit and range."""
    about = definition.metadata
    span = "From {:g} to {:g}".format(*about["limits"]) if about["limits"] else ""
    quantity = f"{span or 'In'} {about['unit']}" if about["unit"] else span
    notes = [quantity and f"{quantity}.", "" if about["live"] else "Read at start-up."]
    return " ".join(filter(None, [about["meaning"], *notes]))


def default_value(definition: Field[Any]) -> Any:
    """The default as ROS takes it. ROS cannot tell the type of an empty list."""
    return "" if definition.default == () else definition.default


def _owners() -> dict[str, str]:
    """For each parameter's name, a node that has it."""
    return {d.name: node for node in NODE_PARAMETERS for d in definitions(node)}


def _values_by_node(document: object) -> dict[str, dict[str, Any]]:
    sections = list(_sections(document, ""))
    strangers = [path for path, _ in sections if _node_of(path) not in (*NODE_PARAMETERS, None)]
    for path in strangers:
        nearest = nearest_word(str(_node_of(path)), NODE_PARAMETERS, 0.9)
        if nearest or len(strangers) == len(sections):
            expected = nearest or " or ".join(NODE_PARAMETERS)
            raise InputError(f"unknown node {path!r}; expected {expected}")
    common: dict[str, Any] = {}
    own: dict[str, dict[str, Any]] = {node: {} for node in NODE_PARAMETERS}
    for path, values in sections:
        node = _node_of(path)
        if node is None:
            check_names(values, None, shared=bool(strangers))
            common |= values
        elif node in own:
            check_names(values, node)
            for name in values.keys() & own[node].keys():
                if values[name] != own[node][name]:
                    logging.getLogger("mopg_ros").warning(
                        "%s is set for more than one %s; using that of %s", name, node, path
                    )
            own[node] |= values
    return {node: common | values for node, values in own.items()}


def _sections(tree: object, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each block of parameters, with the node or the pattern that it is for."""
    if not isinstance(tree, dict):
        raise InputError(f"{path or 'the file'} must hold 'name: value' pairs")
    plain = {}
    for key, value in tree.items():
        if key == _SECTION:
            if not isinstance(value, dict | None):
                raise InputError(f"{_SECTION} of {path} must hold 'name: value' pairs")
            yield path, value or {}
        elif nearest_word(str(key), [_SECTION], 0.85):
            raise InputError(f"unknown key {key!r}; the nearest is {_SECTION!r}")
        elif isinstance(value, dict) and key not in (*_DECLARED_BY_ROS, *_owners()):
            yield from _sections(value, f"{path}/{str(key).strip('/')}")
        elif value is not None or _node_of(str(key)) not in (*NODE_PARAMETERS, None):
            plain[key] = value
    if plain:
        yield path, plain


def _node_of(path: str) -> str | None:
    """The node's name without its namespace; None where the path stands for any node."""
    name = path.rpartition("/")[2]
    return None if name in ("", *_WILDCARDS) else name


def save_parameters(node: str, values: Mapping[str, Any], path: Path) -> None:
    """As a parameter file, which the node and `--config` read."""
    # JSON is YAML in which all text is quoted.
    text = json.dumps(
        {node: {"ros__parameters": values}}, default=list, indent=2, ensure_ascii=False
    )
    with atomic_write(path) as file:
        file.write(text.encode())
