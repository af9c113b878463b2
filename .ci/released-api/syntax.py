"""From the types, bounds and generics in rustdoc's JSON to Rust source."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Json = Any


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and the contents of a serialised enum."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def angled(parts: Sequence[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


@dataclass(frozen=True)
class Syntax:
    paths: dict[int, str]
    # What `Self` stands for.
    own: str = ""
    # The name to give to elided lifetimes.
    elided: str = "'_"

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else name

    def type(self, type: Json) -> str:
        kind, inner = tagged(type)
        match kind:
            case "primitive":
                return inner
            case "generic":
                return self.own if inner == "Self" else inner
            case "resolved_path":
                return self.path(inner)
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "tuple":
                return f"({', '.join(map(self.type, inner))}{',' * (len(inner) == 1)})"
            case "raw_pointer":
                return f"*{'mut' if inner['is_mutable'] else 'const'} {self.type(inner['type'])}"
            case "borrowed_ref":
                lifetime = f"{self.lifetime(inner['lifetime'])} ".replace("'_ ", "")
                target = self.type(inner["type"])
                if target.startswith(("impl ", "dyn ")) and " + " in target:
                    target = f"({target})"
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{target}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = [self.path(bound["trait"]) for bound in inner["traits"]]
                return f"dyn {' + '.join(filter(None, [*traits, inner['lifetime']]))}"
        raise NotImplementedError(type)

    def path(self, path: Json, associated: Sequence[str] = ()) -> str:
        name = self.paths[path["id"]]
        kind, arguments = tagged(path["args"] or "none")
        if kind == "none":
            return name + angled(associated)
        if kind == "parenthesized":
            output = f" -> {self.type(arguments['output'])}" if arguments["output"] else ""
            return f"{name}({', '.join(map(self.type, arguments['inputs']))}){output}"
        parts = [
            self.lifetime(argument["lifetime"]) if "lifetime" in argument else self.type(argument["type"])
            for argument in arguments["args"]
        ]
        for constraint in arguments["constraints"]:
            kind, binding = tagged(constraint["binding"])
            rest = f" = {self.type(binding['type'])}" if kind == "equality" else f": {self.bounds(binding)}"
            parts.append(constraint["name"] + rest)
        return name + angled([*parts, *associated])

    def bounds(self, bounds: list[Json]) -> str:
        return " + ".join(map(self.bound, bounds))

    def bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind == "outlives":
            return self.lifetime(inner)
        if kind == "use":
            names = [self.lifetime(tagged(captured)[1]) for captured in inner]
            return f"use<{', '.join(names)}>"
        return "?" * (inner["modifier"] == "maybe") + self.path(inner["trait"])

    @staticmethod
    def is_named_type(parameter: Json) -> bool:
        return "type" in parameter["kind"] and not parameter["kind"]["type"]["is_synthetic"]

    def parameters(self, generics: list[Json], more_lifetimes: Sequence[str] = ()) -> str:
        parameters = [parameter for scope in generics for parameter in scope["params"]]
        lifetimes = [p["name"] for p in parameters if "lifetime" in p["kind"]]
        types = [
            f"{p['name']}: {self.bounds(p['kind']['type']['bounds'])}".removesuffix(": ")
            for p in parameters
            if self.is_named_type(p)
        ]
        return angled([*more_lifetimes, *lifetimes, *types])

    def where(self, generics: list[Json]) -> str:
        predicates = [p["bound_predicate"] for scope in generics for p in scope["where_predicates"]]
        clauses = [f"{self.type(p['type'])}: {self.bounds(p['bounds'])}" for p in predicates]
        return f" where {', '.join(clauses)}" if clauses else ""
