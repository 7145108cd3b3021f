"""The public interface as lines of text. Running this module adds the new ones to interface.txt."""

import dataclasses
import inspect
from pathlib import Path

import typer

import testbed
from testbed import hooks
from testbed.cli import app
from testbed.shipped import shipped

RECORD = Path(__file__).with_name("interface.txt")


def arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        required = " required" if argument.default is argument.empty else ""
        if argument.kind is argument.KEYWORD_ONLY:
            yield f"{name}({argument.name}{required})"
        elif argument.kind is argument.POSITIONAL_OR_KEYWORD and argument.name != "self":
            yield f"{name}({argument.name} at {place}{required})"


def members(name, cls):
    yield name
    if hasattr(cls, "model_fields"):
        yield from (f"{name}.{key}" for key in cls.model_fields)
    elif not issubclass(cls, Exception):
        yield from arguments(name, cls)
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(cls) if f.name[0] != "_")
    for key, value in vars(cls).items():
        if not key.startswith(("_", "model_")):
            is_method = inspect.isfunction(value) or isinstance(value, classmethod)
            yield from (
                arguments(f"{name}.{key}", getattr(cls, key)) if is_method else [f"{name}.{key}"]
            )


def file_keys(path, node, definitions):
    """Every key and every choice that the schema allows."""
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]]
    keys = node.get("properties", {})
    for tag in ("name", "model", "curve"):
        if "const" in keys.get(tag, {}):
            path = f"{path}[{keys[tag]['const']}]"
    yield from (f"{path}={choice}" for choice in node.get("enum", ()))
    for key, child in keys.items():
        yield f"{path}.{key}"
        if not key.endswith(("angle", "range", "depth", "level_db")) or key == "angle":
            yield from file_keys(f"{path}.{key}", child, definitions)
    for child in [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")]:
        if child:
            yield from file_keys(path, child, definitions)


def lines():
    for name in testbed.__all__:
        value = getattr(testbed, name)
        if inspect.isclass(value):
            yield from members(f"testbed.{name}", value)
        else:
            yield from (
                arguments(f"testbed.{name}", value) if name != "hookimpl" else ["testbed.hookimpl"]
            )
    yield from (f"hook {hooks.GROUP} {name}" for name in vars(hooks) if name.startswith("testbed_"))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {o}" for p in command.params for o in p.opts if o[0] == "-")
    for kind in ("scenario", "study"):
        yield from (f"shipped {kind} {name}" for name in shipped(kind))
        schema = testbed.json_schema(kind)
        if kind == "study":
            del schema["properties"]["estimators"]["items"]  # They are the scenario's.
        yield from file_keys(kind, schema, schema["$defs"])


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | set(lines()))) + "\n", encoding="utf-8")
