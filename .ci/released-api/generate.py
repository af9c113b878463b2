"""Writes the modules in src/ from rustdoc's JSON (format 57, Rust 1.95). Run it at each release:

    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Zunstable-options --output-format json' \\
        cargo doc --no-deps --workspace --all-features
    python3 .ci/released-api/generate.py target/doc/reknit{,_kernels,_planner}.json

Each line is one use of the API. Its comment says where rustdoc shows the item.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from syntax import Json, Syntax, angled, tagged

UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin"}
BEHIND_FEATURES = ("harness", "stream")
# Stands for a function's name until the line has a number.
NAME = "@"


class Crate:
    def __init__(self, document: Json) -> None:
        self.items: dict[int, Json] = {item["id"]: item for item in document["index"].values()}
        root = self.items[document["root"]]
        self.exports = list(self.walk(root, root["name"]))
        paths = {int(id): public_path(entry["path"]) for id, entry in document["paths"].items()}
        self.syntax = Syntax(paths | {id: path for path, id in self.exports if id in self.items})

    def walk(self, module: Json, prefix: str) -> Iterator[tuple[str, int]]:
        for id in module["inner"]["module"]["items"]:
            kind, inner = tagged(self.items[id]["inner"])
            if kind == "use":
                yield f"{prefix}::{inner['name']}", inner["id"]
            elif kind == "module":
                yield from self.walk(self.items[id], f"{prefix}::{self.items[id]['name']}")
            else:
                yield f"{prefix}::{self.items[id]['name']}", id

    def uses(self, path: str, id: int) -> Iterator[str]:
        if id not in self.items:
            yield f"fn {NAME}(value: {path}) -> {self.syntax.paths[id]} {{ value }}"
            return
        item = self.items[id]
        kind, inner = tagged(item["inner"])
        *folders, name = path.split("::")
        page = f"{'/'.join(folders)}/{'fn' if kind == 'function' else kind}.{name}.html"
        if kind == "function":
            yield f"{call(self.syntax, path, inner, [])} // {page}"
        elif kind == "constant":
            yield f"const _: {self.syntax.type(inner['type'])} = {path}; // {page}"
        else:
            yield f"use {path} as _; // {page}"
            yield from {"struct": self.struct, "enum": self.enum}[kind](path, item, page)
            yield from self.impls(inner["impls"], page)

    def fields(self, kind: Json) -> dict[str, str]:
        """The types of the public fields of a struct or variant, by name."""
        _, shape = tagged(kind)
        ids = shape["fields"] if isinstance(shape, dict) else shape or []
        fields = [self.items[id] for id in ids if id is not None]
        return {f["name"]: self.syntax.type(f["inner"]["struct_field"]) for f in fields}

    def struct(self, path: str, item: Json, page: str) -> Iterator[str]:
        inner = item["inner"]["struct"]
        generics = self.syntax.parameters([inner["generics"]])
        own = path + angled([parameter["name"] for parameter in inner["generics"]["params"]])
        fields = self.fields(inner["kind"])
        for name, type in fields.items():
            head = f"fn {NAME}{generics}(value: {own}) -> {type}"
            yield f"{head} {{ value.{name} }} // {page}#structfield.{name}"
        _, shape = tagged(inner["kind"])
        has_private = shape["has_stripped_fields"] if isinstance(shape, dict) else None in (shape or [])
        if not has_private and is_exhaustive(item):
            yield constructor(path, own, generics, inner["kind"], fields)

    def enum(self, path: str, item: Json, page: str) -> Iterator[str]:
        variants = [self.items[id] for id in item["inner"]["enum"]["variants"]]
        kinds = [variant["inner"]["variant"]["kind"] for variant in variants]
        for number, (variant, kind) in enumerate(zip(variants, kinds)):
            name, fields = f"{path}::{variant['name']}", self.fields(kind)
            if is_exhaustive(variant):
                line = constructor(name, path, "", kind, fields)
            else:
                pattern = "".join(f"{field}: f{field}, " for field in fields)
                checks = "".join(f"let _: {type} = f{field}; " for field, type in fields.items())
                line = f"fn {NAME}(value: {path}) {{ if let {name} {{ {pattern}.. }} = value {{ {checks}}} }}"
            yield f"{line} // {page}#variant.{variant['name']}"
            if all(kind == "plain" for kind in kinds):
                yield f"const _: () = assert!({name} as isize == {number});"
        if is_exhaustive(item):
            arms = " | ".join(f"{path}::{variant['name']} {{ .. }}" for variant in variants)
            yield f"fn {NAME}(value: {path}) {{ match value {{ {arms} => {{}} }} }}"

    def impls(self, ids: list[int], page: str) -> Iterator[str]:
        traits: dict[tuple[str, str], list[str]] = defaultdict(list)
        for block in (self.items[id]["inner"]["impl"] for id in ids):
            if block["blanket_impl"] or block["is_negative"]:
                continue
            members = [self.items[id] for id in block["items"] if id in self.items]
            if not block["trait"]:
                yield from self.members(block, members, page)
            elif block["trait"]["path"] not in UNSTABLE_TRAITS:
                generics = [block["generics"]]
                head = f"{self.syntax.parameters(generics)}(value: {self.syntax.type(block['for'])})"
                associated = [
                    f"{member['name']} = {self.syntax.type(member['inner']['assoc_type']['type'])}"
                    for member in members
                    if "assoc_type" in member["inner"]
                ]
                trait = self.syntax.path(block["trait"], associated)
                traits[head, self.syntax.where(generics)].append(trait)
        for (head, where), names in traits.items():
            yield f"fn {NAME}{head} -> impl {' + '.join(sorted(names))}{where} {{ value }}"

    def members(self, block: Json, members: list[Json], page: str) -> Iterator[str]:
        own = replace(self.syntax, elided="'own").type(block["for"])
        syntax = replace(self.syntax, own=own)
        for member in members:
            kind, inner = tagged(member["inner"])
            name = member["name"]
            if kind == "function":
                line = call(syntax, f"<{own}>::{name}", inner, [block["generics"]])
                yield f"{line} // {page}#method.{name}"
            else:
                line = f"const _: {syntax.type(inner['type'])} = <{own}>::{name};"
                yield f"{line} // {page}#associatedconstant.{name}"


def public_path(defined_at: list[str]) -> str:
    """Where another crate exports an item, which rustdoc's JSON does not say."""
    if defined_at[0] in ("alloc", "core", "std"):
        return "::".join(["std", *defined_at[1:-1][:1], defined_at[-1]])
    return f"{defined_at[0]}::{defined_at[-1]}"


def is_exhaustive(item: Json) -> bool:
    return "non_exhaustive" not in item["attrs"]


def constructor(path: str, result: str, generics: str, kind: Json, fields: dict[str, str]) -> str:
    shape, _ = tagged(kind)
    names = [f"f{name}" if shape == "tuple" else name for name in fields]
    inputs = ", ".join(f"{name}: {type}" for name, type in zip(names, fields.values()))
    listed = ", ".join(names)
    value = path if isinstance(kind, str) else f"{path}({listed})" if shape == "tuple" else f"{path} {{ {listed} }}"
    return f"fn {NAME}{generics}({inputs}) -> {result} {{ {value} }}"


def call(syntax: Syntax, path: str, function: Json, outer_generics: list[Json]) -> str:
    """A function with the signature that `path` had, which calls it."""
    signature, generics = function["sig"], [*outer_generics, function["generics"]]
    inputs = [syntax.type(type) for _, type in signature["inputs"]]
    lifetimes = ["'own"] if "'own" in syntax.own else []
    output_syntax = syntax
    # An elided lifetime in the result is that of the first reference, which may be the receiver.
    first = next((i for i, text in enumerate(inputs) if text[0] == "&" and text[1] != "'"), None)
    if first is not None:
        inputs[first] = f"&'first {inputs[first][1:]}"
        output_syntax = replace(syntax, elided="'first")
        lifetimes.append("'first")
    output = f" -> {output_syntax.type(signature['output'])}" if signature["output"] else ""

    named = angled([p["name"] for p in function["generics"]["params"] if syntax.is_named_type(p)])
    body = f"{path}{'::' if named else ''}{named}({', '.join(f'a{i}' for i in range(len(inputs)))})"
    header = function["header"]
    qualifiers = "const " * header["is_const"] + "unsafe " * header["is_unsafe"]
    if header["is_unsafe"]:
        body = f"unsafe {{ {body} }}"
    listed = ", ".join(f"a{index}: {type}" for index, type in enumerate(inputs))
    head = f"{qualifiers}fn {NAME}{syntax.parameters(generics, lifetimes)}({listed})"
    return f"{head}{output}{syntax.where(generics)} {{ {body} }}"


def main(documents: list[str]) -> None:
    modules: dict[str, list[str]] = defaultdict(list)
    for document in documents:
        crate = Crate(json.loads(Path(document).read_text()))
        for path, id in sorted(crate.exports):
            for line in crate.uses(path, id):
                gated = (f"reknit_{name}" for name in BEHIND_FEATURES if f"reknit::{name}::" in line)
                modules[next(gated, path.split("::")[0])].append(line)
    for module, lines in modules.items():
        numbered = (line.replace(NAME, f"use_{number}") for number, line in enumerate(lines, 2))
        text = "\n".join(["// @generated by generate.py", *numbered, ""])
        (Path(__file__).parent / "src" / f"{module}.rs").write_text(text)


if __name__ == "__main__":
    main(sys.argv[1:])
