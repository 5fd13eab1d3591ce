"""Give each schema that asks for it a name among the components, and only one copy.

Generators of clients make a class of each, and cannot name those that stand inline.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic.alias_generators import to_pascal

from censal_service.analyses.schemas import SHARED_AS, Schema

REFERENCE = "#/components/schemas/{model}"


def reference(name: str) -> Schema:
    return {"$ref": REFERENCE.format(model=name)}


def share_schemas(schemas: dict[str, Schema]) -> None:
    """Where different schemas ask for one name, each is called after one that holds it."""
    # The forecast gives its name to what it shares, and a projection before its backtest.
    owners = sorted(schemas, key=lambda n: ("Backtest" in n, not n.startswith("Forecast"), n))
    marked = [(owner, node) for owner in owners for node in _marked(schemas[owner])]
    # A choice is described by each field that offers it.
    of_fields = [
        {
            key: node.pop(key)
            for key in ("description", "default")
            if key in node and "anyOf" in node
        }
        for _, node in marked
    ]
    contents = [json.dumps(node, sort_keys=True) for _, node in marked]
    rivals: dict[str, set[str]] = defaultdict(set)
    for (_, node), content in zip(marked, contents, strict=True):
        rivals[node[SHARED_AS]].add(content)

    names: dict[str, str] = {}
    for (owner, node), content, own in zip(marked, contents, of_fields, strict=True):
        asked = node.pop(SHARED_AS)
        if content not in names:
            name = to_pascal(asked)
            if len(rivals[asked]) > 1 or name in schemas:
                name = owner.removesuffix("Request").removesuffix("Run") + name
            names[content] = _unused(name, schemas)
            schemas[names[content]] = {**node, "title": names[content]}
        node.clear()
        node |= reference(names[content]) | own


def _marked(node: Any) -> Iterator[Schema]:
    """The innermost come first."""
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _marked(child)
        if isinstance(node, dict) and SHARED_AS in node:
            yield node


def _unused(name: str, schemas: dict[str, Schema]) -> str:
    numbered = (f"{name}{number}" for number in range(2, len(schemas) + 3))
    return next(each for each in (name, *numbered) if each not in schemas)
