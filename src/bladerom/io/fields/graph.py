"""How the fields of a study depend on each other."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from bladerom.core.errors import InputError
from bladerom.io.fields.expressions import parse_expression

# Name -> a number, `{expression, ...}` or `{file, ...}`.
Definitions = Mapping[str, Any]


def has_key(definition: Any, key: str) -> bool:
    return isinstance(definition, dict) and key in definition


def is_on_faces(definition: Any) -> bool:
    return has_key(definition, "file") and definition["at"] == "faces"


def used_by(definitions: Definitions, name: str) -> list[str]:
    """The fields that this one's expression names."""
    if not has_key(definitions[name], "expression"):
        return []
    return [used for used in parse_expression(definitions[name]["expression"]).names if used in definitions]


def evaluation_order(definitions: Definitions, names: Iterable[str]) -> list[str]:
    """These fields and all that they need, each after those that it needs."""
    graph: dict[str, list[str]] = {}
    pending = list(names)
    while pending:
        name = pending.pop()
        if name not in graph:
            graph[name] = used_by(definitions, name)
            pending += graph[name]
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        raise InputError(f"the definition is circular: {' -> '.join(reversed(error.args[1]))}.") from None
