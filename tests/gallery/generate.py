"""Writes the gallery in circuits/. Run it as `python tests/gallery/generate.py`."""

import itertools
import json
import random
from pathlib import Path

import families

from stimtwist.algebra.gf2 import mask_of
from stimtwist.api.gauging import gauge
from stimtwist.codes.memory.circuit import MemoryWriter, memory_circuit
from stimtwist.support.files import write_atomically

CIRCUITS = Path(__file__).parents[2] / "circuits"
NOISE = 0.001
ROUNDS = 3
DECODED_ROUNDS = 5  # A decoder needs three rounds before a T to tell wrong Z results apart.
PAIR_NAME = "Two surface codes of distance 3 with a transversal CZ, as input for `gauge`."


def _keeps_distance(errors, distance):
    """Whether no sum of fewer than `distance` errors (syndrome, flips) is a logical operator."""
    balls = [{(0, 0)}]
    for _ in range(distance // 2):
        balls.append({(s ^ t, f ^ g) for s, f in balls[-1] for t, g in errors} | balls[-1])
    flips = dict(balls[(distance - 1) // 2])
    return all(flips.get(syndrome, flip) == flip for syndrome, flip in balls[-1])


def _safe_orders(n, checks, other_checks, other_logicals, distance, least_syndrome):
    """Gate orders, by check index, whose hook errors together keep the distance without flags.

    Every hook fires at least `least_syndrome` checks.
    """

    def effect(qubits):
        error = mask_of(qubits)
        return tuple(
            mask_of(i for i, mask in enumerate(masks) if (error & mask).bit_count() % 2)
            for masks in detecting
        )

    detecting = [list(map(mask_of, rows)) for rows in (other_checks, other_logicals)]
    errors = {effect([q]) for q in range(n)}
    orders = {}
    draw = random.Random(0).random  # The one method whose values no Python version changes.
    for index, check in enumerate(checks):
        for _ in range(20):
            order = sorted(check, key=lambda _: draw())
            hooks = {effect(order[:length]) for length in range(2, len(order) - 1)}
            loud = all(syndrome.bit_count() >= least_syndrome for syndrome, _ in hooks)
            if loud and _keeps_distance(errors | hooks, distance):
                errors |= hooks
                orders[index] = order
                break
    return orders


def lean(code, distance, coordinates):
    """The builder's arguments, with flags only on the checks for which no safe order is found."""
    # A T gate can turn an X hook into many Z errors, so hiding one must take `distance` faults.
    x = _safe_orders(code.n, code.x_checks, code.z_checks, code.z_logicals, distance, distance - 1)
    z = _safe_orders(code.n, code.z_checks, code.x_checks, code.x_logicals, distance, 0)
    ordered = code._replace(
        x_checks=[x.get(index, check) for index, check in enumerate(code.x_checks)],
        z_checks=[z.get(index, check) for index, check in enumerate(code.z_checks)],
    )
    bare = [*x, *(len(code.x_checks) + index for index in z)]
    return {**ordered._asdict(), "bare": bare, "coordinates": coordinates, "noise": NOISE}


def _steane():
    return lean(families.steane(), 3, families.steane_layout())


def _reed_muller():
    return lean(families.reed_muller_15(), 3, families.reed_muller_15_layout())


def steane(basis="X"):
    return memory_circuit(**_steane(), rounds=ROUNDS, basis=basis)


def reed_muller_15(basis="X"):
    return memory_circuit(**_reed_muller(), rounds=DECODED_ROUNDS, basis=basis)


def cube_832(basis="X"):
    arguments = lean(families.cube_832(), 2, families.cube_832_layout())
    return memory_circuit(**arguments, rounds=ROUNDS, basis=basis)


def colour_3d_d5(basis="X"):
    arguments = lean(families.colour_3d(5), 5, families.colour_3d_layout(5))
    return memory_circuit(**arguments, rounds=DECODED_ROUNDS, basis=basis)


def toric_3d_x3(basis="X"):
    # No hook runs two steps along a logical operator, so the toric code needs no flags.
    code, _ = families.toric_3d_x3(3)
    layout = families.toric_3d_x3_layout(3)
    return memory_circuit(
        *code, rounds=ROUNDS, basis=basis, noise=NOISE, coordinates=layout, bare=True
    )


def folded_surface(basis="X"):
    code, layout, times = families.rotated_surface(5)
    return memory_circuit(
        *code, rounds=ROUNDS, basis=basis, noise=NOISE, coordinates=layout, gate_times=times
    )


def _interrupted(arguments, basis):
    """Two memories of two rounds, with a readout and no reset between them."""
    writer = MemoryWriter(**arguments, basis=basis)
    (logical,) = writer.logicals
    writer.measure_checks(2)
    first = writer.read_out()
    writer.observable(0, [first[q] for q in logical])
    writer.resume()
    writer.measure_checks(2)
    second = writer.read_out()
    writer.observable(1, [readout[q] for readout in (first, second) for q in logical])
    return writer.circuit()


def hadamard(basis="X"):
    return _interrupted(_steane(), basis)


def weak_measurement(basis="X"):
    # The gates turn X errors into Z errors, so the X checks need their flags too.
    return _interrupted(_reed_muller() | {"bare": False}, basis)


def cultivation(basis="X"):
    # One wrong record would flip a single measurement, and a data error that comes and goes would
    # flip a run of them. Distance 3 takes three measurements with checks between them.
    writer = MemoryWriter(**_steane(), basis=basis)
    operator = writer.add_operator(range(7))
    writer.measure_checks(1)
    outcomes = []
    for _ in range(3):
        outcomes.append(writer.measure_operator(operator))
        writer.measure_checks(1)
    writer.observable(0, outcomes[:1])
    writer.observable(1, [outcomes[-1], *writer.read_out()])
    return writer.circuit()


def gauged_planar():
    return gauge(families.surface_pair(3), "CZ 0 1", backbone=True, bare=True, noise=NOISE)


def bulk_gate(distance=5):
    """T and its inverse on the qubits that touch no side of the tetrahedron, between two rounds."""
    code, signs = families.colour_3d(distance), families.colour_3d_signs(distance)
    qubits = families.tetrahedra(distance)[1]
    bulk = [q for q, nodes in enumerate(qubits) if not any(isinstance(n, int) for n in nodes)]
    every, count = " ".join(map(str, range(code.n))), len(code.x_checks)

    def products(basis, supports):
        return " ".join("*".join(f"{basis}{q}" for q in support) for support in supports)

    def readout(support, first):
        earlier = first - count - 1 - len(code.z_checks) - code.n
        return " ".join(f"rec[{k}]" for k in [earlier, *(q - code.n for q in support)])

    layout = families.colour_3d_layout(distance)
    lines = [f"QUBIT_COORDS({x:g}, {y:g}) {q}" for q, (x, y) in enumerate(layout)]
    lines += [f"R {every}", f"MPP {products('X', code.x_logicals + code.x_checks)}", "TICK"]
    for name, sign in ("T", 1), ("T_DAG", -1):
        lines.append(" ".join([name, *(str(q) for q in bulk if signs[q] == sign)]))
    lines += [f"DEPOLARIZE1({NOISE}) {every}", "TICK", f"MPP {products('Z', code.z_checks)}"]
    lines += [f"DETECTOR rec[{k}]" for k in range(-len(code.z_checks), 0)]
    lines.append(f"MX {every}")
    lines += [f"DETECTOR {readout(check, k)}" for k, check in enumerate(code.x_checks, 1)]
    return "\n".join([*lines, f"OBSERVABLE_INCLUDE(0) {readout(code.x_logicals[0], 0)}"])


def s_stand_in():
    """An ideal S state in the Steane code, one noisy check of it, and an ideal readout.

    The check folds the logical operator onto one qubit, measures that and unfolds it, after Gidney,
    Shutty and Jones, "Magic state cultivation: growing T states as cheap as CNOT gates".
    """
    data, partners = range(7), range(7, 14)
    checks = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
    pairs = [qubit for q in data for qubit in (q + 7, q)]
    fold, root = [pairs, [8, 11, 0, 2, 12, 6], [8, 0, 12, 10], [8, 12]], [8]
    layers = [("RX", partners), ("S_DAG", data), *(("CX", layer) for layer in fold), ("MX", root)]
    layers += [("RX", root), *(("CX", layer) for layer in fold[::-1]), ("S", data)]
    lines = ["# stimtwist: ideal", "RX 0 1 2 3", "R 4 5 6", "S_DAG 2", "CX 2 4 2 5"]
    lines += ["CX " + " ".join(f"{first} {q}" for q in others) for first, *others in checks]
    lines += ["# stimtwist: end ideal", "TICK"]
    for name, qubits in [*layers, ("MX", partners)]:
        targets = " ".join(map(str, qubits))
        if name == "MX":
            lines.append(f"MX({NOISE}) {targets}")
            lines += [f"DETECTOR rec[{k}]" for k in range(-len(qubits), 0)]
        else:
            channel = {"CX": "DEPOLARIZE2", "RX": "Z_ERROR"}.get(name, "DEPOLARIZE1")
            lines += [f"{name} {targets}", f"{channel}({NOISE}) {targets}"]
        lines.append("TICK")
    products = [("Y", data), *itertools.product("XZ", checks)]
    readout = " ".join("*".join(f"{basis}{q}" for q in support) for basis, support in products)
    lines += ["# stimtwist: ideal", f"MPP {readout}", "# stimtwist: end ideal"]
    lines += [f"DETECTOR rec[{k}]" for k in range(-6, 0)]
    return "\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-7]"])


def data_ticks(circuit):
    """The ticks at which only the data are alive: after the preparation and after each round."""
    layers = str(circuit.flattened()).split("TICK")[:-1]
    return [tick for tick, layer in enumerate(layers) if tick == 0 or "DETECTOR" in layer]


# Each circuit's description, and the options of `stimtwist decorate` that give its gate.
GALLERY = {
    steane: ("The [[7,1,3]] Steane code, which has a logical S.", "--logical S"),
    reed_muller_15: ("The [[15,1,3]] Reed-Muller code, which has a logical T.", "--logical T"),
    colour_3d_d5: ("The [[65,1,5]] tetrahedral colour code, which has a logical T.", "--logical T"),
    cube_832: ("The [[8,3,2]] code, where T gates make a logical CCZ.", '--logical "CCZ 0 1 2"'),
    toric_3d_x3: (
        "Three 3D toric codes of distance 3, where CCZ gates make six logical CCZs.",
        '--ansatz-file circuits/toric_3d_x3_ansatz.json --logical "{}"'.format(
            "; ".join(f"CCZ {a} {3 + b} {6 + c}" for a, b, c in itertools.permutations(range(3)))
        ),
    ),
    folded_surface: (
        "The rotated surface code of distance 5, which has a logical S in mid-round.",
        "--fold --logical S",
    ),
    hadamard: (
        "Two Steane memories, whose shared readout can become a logical Hadamard.",
        '--ansatz H --logical "H 0 1"',
    ),
    weak_measurement: (
        "Two [[15,1,3]] memories, whose shared readout can become a weak logical measurement.",
        '--ansatz WEAK --postselect-random --logical "WEAK 0 1"',
    ),
    cultivation: (
        "A Steane memory that measures logical X three times; T gates make that (X+Y)/sqrt(2).",
        '--logical "T_DAG 0; T 1" --min-distance 3',
    ),
}

# These are no memories: they have an ideal start, and gates that last or that are there already.
PROTOCOLS = {
    gauged_planar: (
        "Two surface codes and a gauge code, which CCZ gates twist into a measurement of CZ.",
        '--ansatz CCZ --stack --radius 2 --feed-forward --logical "CCZ 0 1 2"',
    ),
    bulk_gate: (
        "A tetrahedral colour code with T gates in its bulk, to be carried to the boundary.",
        "--complete",
    ),
    s_stand_in: (
        "A cultivation check with S standing in for T: distance 3 with S, and 2 with T.",
        "--s-to-t",
    ),
}


def files():
    """The text of every file of the gallery, by name."""
    texts = {}
    for build, (description, options) in (GALLERY | PROTOCOLS).items():
        name = f"{build.__name__}.stim"
        command = f"stimtwist decorate circuits/{name} {options}"
        texts[name] = f"# {description}\n# Try: {command}\n{build()}\n"
    ticks = data_ticks(toric_3d_x3())[1:2]
    gates = [{"qubits": qs, "order": 2, "ticks": ticks} for qs in families.toric_3d_x3(3)[1]]
    texts["toric_3d_x3_ansatz.json"] = "[\n" + ",\n".join(map(json.dumps, gates)) + "\n]\n"
    texts["surface_pair.json"] = json.dumps({"name": PAIR_NAME, **families.surface_pair(3)}) + "\n"
    return texts


if __name__ == "__main__":
    for name, text in files().items():
        write_atomically(CIRCUITS / name, text)
