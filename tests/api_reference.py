"""Writes docs/api.md from the docstrings. Run it as `python tests/api_reference.py`."""

import functools
import inspect
import re
from pathlib import Path

import stimtwist
from stimtwist.support.files import write_atomically

PAGE = Path(__file__).parents[1] / "docs" / "api.md"

INTRODUCTION = """\
<!-- Written from the docstrings by `python tests/api_reference.py`. Edit those, then run it. -->
# The API

These names, their arguments, the attributes listed here and the command-line flags keep working in
later releases. Modules below `stimtwist` are private. Which physical gates are chosen, the wording
of messages, and the shots that a seed gives may change. `help(stimtwist.find)` explains each
argument.

A circuit may be a `stim.Circuit`, a `stimtwist.Circuit`, a `tsim.Circuit`, a path, or text.
Every function that reads one also takes `max_operations`, the largest size to accept. Keywords have
the names of the flags. The library prints no notes, so read each result's `notices`. Results
pickle, and most have `to_json()`, whose keys are in [Formats](formats.md#json-results).
The package is typed. mypy sees stim's own types only with `follow_untyped_imports` for `stim`.

```python
import stimtwist

gates = stimtwist.find(stimtwist.example("cube_832"), ticks=range(12, 13), qubits=range(8))
assert gates.logical_group == {2: 7} and "CCZ 0 1 2" in gates and "T 0" not in gates

circuit = gates.decorate("CCZ 0 1 2", gate_noise=0.002)
circuit.to_file("ccz.stim")
print(*circuit.notices, sep="\\n")
```

`circuit.to_stim()` writes the gates that stim lacks in the tagged dialect, which stim ignores.
Sample such a circuit with `compile_sampler`, never with stim.
"""

# What each command calls, and the page that explains it.
COMMANDS = {
    "find": ("find", "circuits"),
    "decorate": ("CircuitGates.decorate complete s_to_t close", "circuits"),
    "analyze": ("analyze", "circuits"),
    "annotate": ("annotate", "circuits"),
    "check": ("check", "circuits"),
    "distance": ("distance decode_single_faults", "distance"),
    "repair": ("repair", "repair"),
    "rate": ("rate", "rates"),
    "study": ("run_study", "studies"),
    "dem": ("dem", "decoding"),
    "draw": ("draw", "pictures"),
    "memory": ("Code.memory_circuit", "codes"),
    "gauge": ("gauge", "protocols"),
    "example": ("example", "figures"),
}

# Members that only stimtwist's own modules use. Listing one would promise to keep it.
INTERNAL = {"body", "converted", "unrolled", "error", "parts", "within", "smallest", "half_width"}


def summary(thing):
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


def attributes(cls):
    """The entries of the docstring's `Attributes:` section, as (names, meaning)."""
    section = re.search(r"^Attributes:\n((?: {4}.*\n?)+)", inspect.getdoc(cls), re.MULTILINE)
    entries = re.split(r"\n(?= {4}\S)", section[1]) if section else []
    return [" ".join(entry.split()).split(": ", 1) for entry in entries]


def call(name, function):
    """The call with its defaults and without its types."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name not in ("self", "max_operations")
    ]
    return f"{name}{inspect.Signature(parameters)}"


def members(cls):
    """The documented properties and methods that the class itself defines, as (use, meaning)."""
    for name, member in vars(cls).items():
        if name.startswith("_") or name in INTERNAL | {"to_json"}:
            continue
        if isinstance(member, property | functools.cached_property):
            use = name
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            member = getattr(cls, name)
            use = call(name, member)
        else:
            continue
        if member.__doc__:
            yield use, summary(member)


def class_entry(name, cls):
    public = [base.__name__ for base in cls.__bases__ if base.__name__ in stimtwist.__all__]
    listed = [(names.split(", "), meaning) for names, meaning in attributes(cls)]
    named = {each for names, _ in listed for each in names}
    fields = getattr(cls, "_fields", None) or getattr(cls, "__dataclass_fields__", ())
    others = [field for field in fields if field not in named and not field.startswith("_")]
    listed += [([use], meaning) for use, meaning in members(cls) if use not in named]
    listed = [(names, meaning) for names, meaning in listed if names[0] not in INTERNAL]
    lines = [f"### `{name}`", "", summary(cls) + "".join(f" Extends `{b}`." for b in public)]
    if others:
        lines[-1] += f" Fields: {quoted(others)}."
    if "Args:" in inspect.getdoc(cls):
        lines += ["", f"`{call(name, cls)}`"]
    if listed:
        lines += ["", *(f"- {quoted(names)}: {meaning}" for names, meaning in listed)]
    return "\n".join(lines)


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def page():
    things = {name: getattr(stimtwist, name) for name in stimtwist.__all__}
    classes = {name: thing for name, thing in things.items() if inspect.isclass(thing)}
    errors = {name: cls for name, cls in classes.items() if issubclass(cls, BaseException)}
    rows = [
        f"| `stimtwist {command}` | {quoted(names.split())} | [{topic}.md]({topic}.md) |"
        for command, (names, topic) in COMMANDS.items()
    ]
    functions = [
        f"- `{call(name, thing)}`\\\n  {summary(thing)}"
        for name, thing in things.items()
        if name not in classes
    ]
    parts = [
        INTRODUCTION.rstrip(),
        "## Commands",
        "\n".join(["| Shell | Python | Page |", "|---|---|---|", *rows]),
        "## Functions",
        "\n".join(functions),
        "## Classes",
        *(class_entry(name, cls) for name, cls in classes.items() if name not in errors),
        "## Exceptions",
        *(class_entry(name, cls) for name, cls in errors.items()),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    write_atomically(PAGE, page())
