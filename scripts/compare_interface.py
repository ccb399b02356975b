"""Compares two public interfaces, each as rustdoc's JSON, and lists what the newer one lacks.

An interface is a set of facts, such as "field::Grid::name is fn(&Self) -> &str". Every public path counts, hidden
re-exports too, so an item that has moved is still there. Types are compared by their own names.
"""

import json
import sys
from collections.abc import Iterator
from typing import Any

Json = Any
# Not promised by Rust itself, and not nameable on stable.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}


class Interface:
    def __init__(self, path: str) -> None:
        with open(path, encoding="utf-8") as file:
            crate = json.load(file)
        self.items: dict[str, Json] = crate["index"]
        self.paths: dict[str, Json] = crate["paths"]
        self.facts = set(self.of_module(self.items[str(crate["root"])], []))

    def spelt(self, value: Json) -> str:
        """A type, a bound or a signature, without ids and without the module that a type was named through."""
        if isinstance(value, list):
            return "[" + ", ".join(map(self.spelt, value)) + "]"
        if not isinstance(value, dict):
            return str(value)
        if "path" in value and "id" in value:
            name = self.paths.get(str(value["id"]), {"path": value["path"].split("::")})["path"][-1]
            return str(name) + (self.spelt(value["args"]) if value["args"] else "")
        return "(" + ", ".join(f"{key}: {self.spelt(part)}" for key, part in value.items() if part) + ")"

    def members(self, module: Json) -> Iterator[tuple[str, Json]]:
        """Each name in a module, with its item, or with None if that is another crate's."""
        for item in self.all_of(module["inner"]["module"]["items"]):
            use = item["inner"].get("use")
            if not use:
                yield item["name"], item
                continue
            target = self.items.get(str(use["id"]))
            if use["is_glob"] and target and "module" in target["inner"]:
                yield from self.members(target)
            else:
                yield use["name"], target

    def all_of(self, ids: list[int | None]) -> list[Json]:
        return [self.items[str(id)] for id in ids if str(id) in self.items]

    def of_module(self, module: Json, parents: list[str]) -> Iterator[str]:
        for name, item in self.members(module):
            path = "::".join([*parents, name])
            if item and "module" in item["inner"]:
                if not item["inner"]["module"]["is_stripped"]:
                    yield f"{path} exists"
                    yield from self.of_module(item, [*parents, name])
                continue
            yield f"{path} exists"
            if item:
                yield from self.of_item(item, path)

    def of_item(self, item: Json, path: str) -> Iterator[str]:
        [(kind, inner)] = item["inner"].items()
        is_open = "non_exhaustive" in str(item["attrs"])
        if kind == "function":
            # Arguments have no names for a caller.
            signature = [[type for _, type in inner["sig"]["inputs"]], inner["sig"]["output"], inner["generics"]]
            yield f"{path} is fn{self.spelt(signature)}"
            if inner["header"]["is_const"]:
                yield f"{path} is const"
        elif kind in ("constant", "static", "assoc_const", "type_alias"):
            yield f"{path} is {self.spelt(inner['type'])}"
        elif kind == "struct_field":
            yield f"{path} is {self.spelt(inner)}"
        elif kind in ("struct", "variant"):
            yield from self.of_fields(inner["kind"], path, is_open)
        elif kind in ("enum", "trait"):
            parts = self.all_of(inner["variants" if kind == "enum" else "items"])
            for part in parts:
                yield f"{path}::{part['name']} exists"
                yield from self.of_item(part, f"{path}::{part['name']}")
            required = sorted(part["name"] for part in parts if not part["inner"].get("function", {}).get("has_body"))
            if not is_open:
                yield f"{path} is matched or implemented by exactly {required}"
        if kind in ("struct", "enum"):
            for block in self.all_of(inner["impls"]):
                yield from self.of_impl(block["inner"]["impl"], path)

    def of_fields(self, shape: Json, path: str, is_open: bool) -> Iterator[str]:
        [fields] = shape.values() if isinstance(shape, dict) else [[]]
        if isinstance(fields, dict):
            is_open |= fields["has_stripped_fields"]
            fields = fields["fields"]
        public = self.all_of(fields)
        for field in public:
            yield from self.of_item(field, f"{path}.{field['name']}")
        if not is_open and len(public) == len(fields):
            yield f"{path} is built from exactly {sorted(field['name'] for field in public)}"

    def of_impl(self, block: Json, path: str) -> Iterator[str]:
        if not block["trait"]:
            for item in self.all_of(block["items"]):
                yield from self.of_item(item, f"{path}::{item['name']}")
        elif not block["blanket_impl"] and not block["is_negative"]:
            if (trait := self.spelt(block["trait"])) not in UNSTABLE_TRAITS:
                yield f"{path} implements {trait}"


def main() -> int:
    released, present = (Interface(path).facts for path in sys.argv[1:])
    gone = sorted(released - present)
    for fact in gone:
        print(f"no longer true: {fact}")
    print(f"{len(released)} facts were released, {len(gone)} are gone, and {len(present - released)} are new")
    return 1 if gone or not released else 0


if __name__ == "__main__":
    sys.exit(main())
