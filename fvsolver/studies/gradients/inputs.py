"""The continuous inputs of a case, under the keys that `--set` takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from pydantic import BaseModel

from ...case.case import Case
from ...case.coolant import INLETS, PRESSURES, SUPPLIES
from ...case.editing import item_named
from ...case.solid import MaterialTable
from ...errors import CaseError, suggest
from ...results.influence import TEMPERATURES

Path = tuple[str | int, ...]


class Reach(Enum):
    """What must be built again when an input changes."""

    SOURCES = auto()
    ORIFICE = auto()  # the equations, of which only that of its own channel's entrance differs
    EQUATIONS = auto()
    MESH = auto()


_ORIFICE = "area_ratio width length loss_coefficient"
_LINE = "length diameter loss_coefficient"
# For each table, its keys that have a derivative.
_TABLES = (
    ("heaters.*", "power flux scale", Reach.SOURCES),
    ("coolant", " ".join(SUPPLIES + INLETS + PRESSURES), Reach.EQUATIONS),
    ("loop.cooler", "conductance sink_temperature", Reach.EQUATIONS),
    ("loop.supply_line", _LINE, Reach.EQUATIONS),
    ("loop.return_line", _LINE, Reach.EQUATIONS),
    ("boundaries.*", "heat_transfer_coefficient ambient temperature", Reach.EQUATIONS),
    ("models", "heat_transfer_coefficient", Reach.EQUATIONS),
    ("layers.*", "thickness contact_resistance", Reach.MESH),
    ("layers.*.material", "conductivity", Reach.MESH),
    ("layers.*.parts.*", "contact_resistance", Reach.MESH),
    ("layers.*.parts.*.material", "conductivity", Reach.MESH),
    ("regions.*.material", "conductivity", Reach.MESH),
    ("contacts.*", "resistance", Reach.MESH),
    ("channels.*", "width pitch fin_thickness flow_area hydraulic_diameter", Reach.MESH),
    ("channels.*.width.*", "1", Reach.MESH),
    ("channels.*.grooves", "width depth pitch", Reach.MESH),
    ("channels.*", "roughness", Reach.EQUATIONS),
    ("channels.*.pins", "diameter", Reach.MESH),
    ("channels.*", "enhancement penalty inlet_loss_coefficient outlet_loss_coefficient", Reach.EQUATIONS),
    ("channels.*.headers", "diameter width height", Reach.EQUATIONS),
    ("channels.*.inlet_orifice", _ORIFICE, Reach.EQUATIONS),
    ("channels.*.inlet_orifice.*", _ORIFICE, Reach.ORIFICE),
)
_BY_NAME = ("heaters", "layers", "parts", "regions")  # the items of other lists go by their numbers
_TYPICAL_CONTACT = 1e-6  # m^2 K/W
_TYPICAL_RISE = 10.0  # K


@dataclass(frozen=True)
class Input:
    key: str
    path: Path  # of attributes and indices
    value: float  # in SI
    reach: Reach

    @property
    def is_contact(self) -> bool:
        return str(self.path[-1]).endswith("resistance")

    def step(self, share: float) -> float:
        """Downwards, which stays within bounds; but a channel widens, for its narrowest width places the mesh."""
        if str(self.path[-1]).endswith(TEMPERATURES):
            return share * _TYPICAL_RISE
        if self.value == 0:
            return share * (_TYPICAL_CONTACT if self.is_contact else 1.0)
        return share * self.value * (1 if self.path[2:3] == ("width",) else -1)


def inputs_of(case: Case, keys: Sequence[str] | None = None) -> list[Input]:
    """Those with these keys, however spelt. By default all, but for perfect contacts and needless scales."""
    found = {item.path: item for table in _TABLES for item in _in_table(case, *table)}
    refused = jagged(case)
    if keys is None:
        return [item for item in found.values() if not _is_idle(case, item) and item.path[:3] not in refused]
    for key in keys:
        if (path := path_of(case, key))[-1:] == ("width",) and isinstance(value_at(case, path), tuple):
            raise CaseError(f"'{key}' is a list of points. Name one's width, as {key}.0.1; in a study, {key}.* is all.")
        if reason := refused.get(path[:3]):
            raise CaseError(reason)
        if not path and "inlet_orifice" in key and len(key.partition("inlet_orifice")[2].split(".")) > 2:
            raise CaseError(f"'{key}' is not given. For derivatives by single orifices, list one for each channel.")
        if path not in found:
            raise CaseError(
                f"'{key}' has no derivative: it must be a number that the case gives, and one of those that "
                f"docs/gradients.md lists. {suggest(key, [item.key for item in found.values()])}"
            )
    return [Input(key, (item := found[path_of(case, key)]).path, item.value, item.reach) for key in keys]


def jagged(case: Case) -> dict[Path, str]:
    """The widths that have no derivative, each with the reason."""
    return {
        ("channels", index, "width"): f"channels.{index}.width has no derivatives, for a resolved taper cuts cells in "
        'steps. Set mesh.fins = "averaged" to get them.'
        for index, bank in enumerate(case.channels)
        if isinstance(bank.width, tuple) and case.mesh.fins != "averaged"
    }


def _is_idle(case: Case, item: Input) -> bool:
    if item.path[-1] == "scale":
        return bool(value_at(case, item.path[:-1]).given("power", "flux"))
    return item.is_contact and item.value == 0


def _in_table(case: Case, table: str, names: str, reach: Reach) -> Iterator[Input]:
    for name in names.split():
        for words, path, value in matches(case, [*table.split("."), name]):
            key = ".".join(words)
            if name == "conductivity" and len(set(value)) > 1:
                yield from (Input(f"{key}.{axis}", (*path, axis), own, reach) for axis, own in enumerate(value))
            elif isinstance(value := value[0] if name == "conductivity" else value, float):
                yield Input(key, path, value, Reach.MESH if reach is Reach.SOURCES and not value else reach)


def matches(
    node: Any, pattern: Sequence[str], words: tuple[str, ...] = (), path: Path = ()
) -> Iterator[tuple[tuple[str, ...], Path, Any]]:
    """The words, the path and the value of all that is given under a key, in which * stands for every item."""
    if node is None or not pattern:
        yield from [(words, path, node)] * (node is not None)
    elif isinstance(node, BaseModel) and (name := pattern[0]) in type(node).model_fields:
        yield from matches(value_at(node, (name,)), pattern[1:], (*words, name), (*path, name))
    elif isinstance(node, tuple) and pattern[0] == "*":
        for index, item in enumerate(node):
            word = item.name if path[-1] in _BY_NAME else str(index)
            yield from matches(item, pattern[1:], (*words, word), (*path, index))
    elif isinstance(node, tuple):
        try:
            index, rest = item_named([getattr(item, "name", None) or "" for item in node], list(pattern))
        except CaseError:
            return
        yield from matches(node[index], rest, (*words, *pattern[: len(pattern) - len(rest)]), (*path, index))


def path_of(case: Case, key: str) -> Path:
    """Empty if the case gives no such key."""
    return next((path for _, path, _ in matches(case, key.split("."))), ())


def value_at(node: Any, path: Path) -> Any:
    for step in path:
        node = node[step] if isinstance(step, int) else getattr(node, step)
        node = MaterialTable.of(node) if step == "material" and node else node
    return node


def stepped(case: Case, inputs: Sequence[Input], share: float) -> Case:
    for item in inputs:
        case = _nudged(case, item.path, item.step(share))
    return case


def _nudged(node: Any, path: Path, change: float) -> Any:
    """A copy with one value changed. It is not validated again, which would take longer than its derivative."""
    if not path:
        return tuple(own + change for own in node) if isinstance(node, tuple) else node + change
    step, inner = path[0], _nudged(value_at(node, path[:1]), path[1:], change)
    if isinstance(step, int):
        return (*node[:step], inner, *node[step + 1 :])
    return node.model_copy(update={step: inner})
