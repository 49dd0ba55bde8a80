"""What programs can rely on in the installed stimtwist: names, arguments, flags and JSON keys.

To record a release, install it and run `python tests/public_surface.py > FILE`, where FILE is
tests/data/released/COMMIT.json. The examples below may use only what the oldest release has.
"""

import argparse
import contextlib
import inspect
import io
import json
from pathlib import Path
from types import FunctionType, MethodType
from unittest import mock

import stimtwist
from stimtwist.cli import main

DATA = Path(__file__).parent / "data"
STEANE = DATA / "released/88339f3/steane.json"
MEMORY = DATA / "released/88339f3/memory.stim"
LATTICE = DATA / "lattices/colour2d.json"
BROKEN = "RX 0\nTICK\nT 0\nMX 0\nDETECTOR(1) rec[-1]"
FRAGILE = "RX 0\nT 0\nX_ERROR(0.1) 0\nT_DAG 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
PROTOCOLS = ("__contains__", "__getitem__", "__iter__", "__len__", "_repr_html_", "_repr_svg_")


def results():
    """One example of each kind of object that a program can get hold of."""
    code, lattice = stimtwist.Code.from_file(STEANE), stimtwist.Lattice.from_file(LATTICE)
    qudits = stimtwist.Code(2, [], x_logicals=[[0, 1]], qudit_dimension=3)
    gates = stimtwist.find(MEMORY)
    distance, sampler = stimtwist.distance(FRAGILE), stimtwist.compile_sampler(FRAGILE)
    study = stimtwist.run_study(FRAGILE, max_shots=10)
    graph = stimtwist.to_pyzx(MEMORY)
    return {
        "Circuit": stimtwist.Circuit(FRAGILE),
        "Code": code,
        "Lattice": lattice,
        "find(circuit)": gates,
        "find(circuit).generators[0]": gates.generators[0],
        "find(circuit, twisted_boundary)": stimtwist.find(MEMORY, twisted_boundary=True),
        "find(code)": stimtwist.find(code, "S,CZ", within="X"),
        "find(code, ANY)": stimtwist.find(stimtwist.Code(2, [], [[0, 1]]), "ANY"),
        "find(qudits)": stimtwist.find(qudits),
        "find(lattice)": stimtwist.find(lattice, "S", box="3,3"),
        "find(lattice, torus)": stimtwist.find(lattice, "S", torus="3,3"),
        "find(graph)": stimtwist.find(graph),
        "analyze": stimtwist.analyze(MEMORY),
        "check(valid)": stimtwist.check(gates.decorate("S")),
        "check(broken)": stimtwist.check(BROKEN),
        "distance": distance,
        "distance.backbone": distance.backbone,
        "distance.witness[0]": distance.witness[0],
        "distance.leading_term": distance.leading_term,
        "compile_sampler": sampler,
        "compile_sampler.count": sampler.count(1),
        "run_study": study,
        "run_study.rows[0]": study.rows[0],
        "run_study.rows[0].error_rate": study.rows[0].error_rate,
        "draw": stimtwist.draw(FRAGILE),
    }


def arguments(function):
    """Each argument as its name, its kind, and its default or None."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def key_paths(value, path=""):
    """Every key in a JSON value, as in "rows[].error_rate.low". The keys of a group are numbers."""
    if isinstance(value, list):
        return {inner for entry in value for inner in key_paths(entry, f"{path}[]")}
    named = {k: v for k, v in value.items() if not k.isdigit()} if isinstance(value, dict) else {}
    return {p for k, v in named.items() for p in (f"{path}.{k}", *key_paths(v, f"{path}.{k}"))}


def printed_json(*words):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        assert main([str(word) for word in words]) == 0
    return json.loads(out.getvalue())


def flags():
    """For each argument of each command: how many values it takes, and if it is needed."""
    patch = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with patch as parse_args, contextlib.suppress(SystemExit):
        main([])
    top = parse_args.call_args.args[0]
    [commands] = [a.choices for a in top._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: {
            flag: [action.nargs, action.required]
            for action in parser._actions
            for flag in action.option_strings or [action.metavar]
        }
        for name, parser in {"stimtwist": top, **commands}.items()
    }


def surface():
    examples = results()
    public = {name: getattr(stimtwist, name) for name in stimtwist.__all__}
    errors = {
        n: e for n, e in public.items() if inspect.isclass(e) and issubclass(e, BaseException)
    }
    signatures = {name: arguments(each) for name, each in public.items() if name not in errors}
    attributes = {"stimtwist": sorted(public)}
    attributes |= {name: sorted(base.__name__ for base in e.__mro__) for name, e in errors.items()}
    for label, result in examples.items():
        inherited = dir(tuple if isinstance(result, tuple) else object)
        names = [n for n in dir(result) if n not in inherited and (n[0] != "_" or n in PROTOCOLS)]
        attributes[label] = names
        for name in names:
            if name[0] != "_" and isinstance(
                getattr(type(result), name, None), FunctionType | MethodType
            ):
                signatures[f"{label}.{name}"] = arguments(getattr(result, name))
    signatures.pop("Circuit.error", None)  # It takes a line of a private type.
    values = {label: r.to_json() for label, r in examples.items() if hasattr(r, "to_json")}
    values |= {
        "find --json": printed_json("find", MEMORY, "--json"),
        "find --trivial --json": printed_json("find", STEANE, "--trivial", "--json"),
        "decorate --gate-list": printed_json("decorate", STEANE, "--logical", "S", "--gate-list"),
        "decorate --as-ansatz": printed_json("decorate", STEANE, "--logical", "S", "--as-ansatz"),
        "sinter_tasks": stimtwist.sinter_tasks(FRAGILE)[0].json_metadata,
        "sinter_decoders": dict.fromkeys(stimtwist.sinter_decoders()),
    }
    return {
        "attributes": attributes,
        "tuples": {label: r._fields for label, r in examples.items() if isinstance(r, tuple)},
        "arguments": signatures,
        "flags": flags(),
        "json": {k: sorted(key_paths(json.loads(json.dumps(v)))) for k, v in values.items()},
    }


if __name__ == "__main__":
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in surface().items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
