"""Measuring the noise of a circuit, adding noise, and changing its strength."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence, Set

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.controls import control_wires
from stimtwist.text.instructions import (
    GROUP_SIZE,
    IDEAL_END,
    IDEAL_START,
    RECORDING,
    RESETS,
    UNITARY_GATES,
    Body,
    Instruction,
    Repeat,
    disjoint_runs,
    groups,
    has_probabilities,
    ideal_mark,
    is_noise,
    is_noisy_line,
    number_text,
    qubits_in,
    written,
)
from stimtwist.text.wide_noise import AS_ERRORS

UNIFORM_MODEL = (
    "Every gate is followed by depolarizing noise of strength p on its qubits, and every reset "
    "and measurement result is flipped with probability p; idle qubits, Pauli gates, feedback "
    "and parts marked as ideal have no noise."
)

_ELSE = "ELSE_CORRELATED_ERROR"
_NOISY_GATES = UNITARY_GATES - {"I", "II", "X", "Y", "Z"}
_MAX_DEPOLARIZED = 4
_TOO_WIDE = f"depolarizing noise can be written for at most {_MAX_DEPOLARIZED} qubits at once."


def _check_probability(p: float) -> None:
    if not 0 <= p <= 1:
        raise InputError(f"A noise strength is a probability from 0 to 1, not {p}.")


def _rounded(probability: float) -> float:
    """Without the last digits, which arithmetic has spoilt."""
    return float(f"{probability:.14g}")


def depolarize(p: float, qubits: Sequence[int]) -> list[Instruction]:
    """One channel on all these qubits: with probability p, a uniformly random Pauli error."""
    _check_probability(p)
    if not p or not qubits:
        return []
    if len(qubits) > _MAX_DEPOLARIZED:
        raise InputError(f"A gate on {len(qubits)} qubits cannot be made noisy: {_TOO_WIDE}")
    name, spelling = f"DEPOLARIZE{len(qubits)}", AS_ERRORS if len(qubits) > 2 else ""
    return [Instruction(name, tuple(map(str, qubits)), (number_text(p),), spelling=spelling)]


def ideal(instructions: Iterable[Instruction]) -> list[Instruction]:
    """The instructions between the marks that keep the uniform model away from them."""
    return [Instruction("", comment=IDEAL_START), *instructions, Instruction("", comment=IDEAL_END)]


def ideal_lines(circuit: Circuit) -> frozenset[int]:
    """The indices of the unrolled lines that are marked as ideal, such as those of a closing."""
    depth, inside = 0, []
    for index, line in enumerate(circuit.unrolled()):
        if mark := ideal_mark(line):
            depth += 1 if mark == IDEAL_START else -1
        elif depth > 0:
            inside.append(index)
    return frozenset(inside)


def ideal_qubits(circuit: Circuit) -> set[int]:
    """The qubits on which only lines marked as ideal act."""
    marked = ideal_lines(circuit)
    others = (line for k, line in enumerate(circuit.unrolled()) if k not in marked)
    targets = {target for line in others if line.name != "MPAD" for target in line.targets}
    return circuit.qubits().difference(qubits_in(targets))


def _strength(line: Instruction) -> float:
    """The probability that one application of the line goes wrong."""
    if not is_noisy_line(line):
        return 0.0
    return _rounded(math.fsum(map(float, line.args)))


def is_noisy(circuit: Circuit) -> bool:
    """Whether any channel or measurement has an error probability above 0."""
    return any(line.targets and is_noisy_line(line) for line, _ in written(circuit.body))


def noiseless_qubits(circuit: Circuit, used: Iterable[int]) -> set[int]:
    """In a noisy circuit, the qubits that no noise touches."""
    lines = (line for line, _ in written(circuit.body) if line.name != "MPAD")
    noisy = set(qubits_in({t for line in lines if is_noisy_line(line) for t in line.targets}))
    return set(used) - noisy if noisy else set()


def _with_strengths(circuit: Circuit) -> list[tuple[Instruction, int, float]]:
    """Each line with its runs and its strength; an E line stands for its whole chain."""
    lines: list[tuple[Instruction, int, float]] = []
    for line, runs in written(circuit.body):
        strength = _strength(line)
        if line.name == _ELSE and lines and lines[-1][0].name == "E":
            chain, runs, total = lines.pop()
            line = chain._replace(targets=tuple({*chain.targets, *line.targets}))
            strength = total + (1 - total) * strength
        if line.name:
            lines.append((line, runs, strength))
    return lines


def _commonest_strengths(circuit: Circuit) -> tuple[float, float, float]:
    """After one-qubit gates, after two-qubit gates, and anywhere; 0 where there is no noise."""
    one: Counter[float] = Counter()
    two: Counter[float] = Counter()
    anywhere: Counter[float] = Counter()
    awaiting: dict[str, Counter[float]] = {}  # Qubits whose last gate has had no noise yet.
    for line, runs, strength in _with_strengths(circuit):
        strength = float(f"{strength:.12g}")
        if strength and line.targets:
            anywhere[strength] += runs * len(groups(line))
        if is_noise(line.name):
            for qubit in map(str, qubits_in(line.targets) if strength else ()):
                if qubit in awaiting:
                    awaiting.pop(qubit)[strength] += runs
        elif line.name in _NOISY_GATES and GROUP_SIZE[line.name] < 3:
            tally = one if GROUP_SIZE[line.name] == 1 else two
            for group in groups(line):
                if all(map(str.isdigit, group)):
                    awaiting.update(dict.fromkeys(group, tally))
        elif line.name in _NOISY_GATES or line.name in RESETS or line.name in RECORDING:
            for qubit in map(str, qubits_in(line.targets) if line.name != "MPAD" else ()):
                awaiting.pop(qubit, None)
    return _commonest(one), _commonest(two), _commonest(anywhere)


def _commonest(tally: Counter[float]) -> float:
    return max(tally, key=lambda strength: (tally[strength], strength), default=0.0)


def own_gate_noise(circuit: Circuit) -> tuple[float, float]:
    """The commonest noise strength after one-qubit gates, and after two-qubit gates.

    Where such gates have none, the circuit's commonest noise stands in; 0 if it is noiseless.
    """
    one, two, anywhere = _commonest_strengths(circuit)
    return one or anywhere, two or anywhere


def _noise_after(
    name: str, layer: list[tuple[str, ...]], p: float, classical: Set[int]
) -> list[Instruction]:
    if name in RESETS:
        qubits = tuple(str(q) for group in layer for q in qubits_in(group) if q not in classical)
        flip = Instruction("Z_ERROR" if name[-1] == "X" else "X_ERROR", qubits, (number_text(p),))
        return [flip] if qubits else []
    supports = [
        [qubit for qubit in dict.fromkeys(qubits_in(group)) if qubit not in classical]
        for group in layer
        if not any(target.endswith("]") for target in group)
    ]
    noise = []
    for size in (1, 2):
        if qubits := tuple(str(q) for each in supports if len(each) == size for q in each):
            noise.append(Instruction(f"DEPOLARIZE{size}", qubits, (number_text(p),)))
    return noise + [line for each in supports if len(each) > 2 for line in depolarize(p, each)]


def _noisy(line: Instruction, p: float, classical: Set[int]) -> list[Instruction]:
    """One line under the uniform model, which spares its `classical` control wires."""
    if line.name in RECORDING and line.name != "MPAD" and not is_noise(line.name):
        own = _strength(line)
        line = line._replace(args=(number_text(_rounded(own + p - 2 * own * p) if own else p),))
    if not line.targets or (line.name not in _NOISY_GATES and line.name not in RESETS):
        return [line]
    result: list[Instruction] = []
    for layer in disjoint_runs(line):
        targets = tuple(target for group in layer for target in group)
        result.append(line._replace(targets=targets, comment="" if result else line.comment))
        noise = _noise_after(line.name, layer, p, classical)
        result += [each._replace(line=line.line) for each in noise]
    return result


def with_uniform_noise(circuit: Circuit, p: float) -> Circuit:
    """The circuit with the noise of UNIFORM_MODEL added to whatever noise it has."""
    _check_probability(p)
    wires, positions = control_wires(circuit.body), itertools.count()

    def noisy_block(body: Body, is_ideal: bool) -> Body:
        result: list[Instruction | Repeat] = []
        starts: list[Instruction] = []
        for item in body:
            if isinstance(item, Repeat):
                result.append(item._replace(body=noisy_block(item.body, is_ideal or bool(starts))))
                continue
            if ideal_mark(item) == IDEAL_START:
                starts.append(item)
            elif ideal_mark(item) == IDEAL_END:
                if not starts:
                    raise circuit.error(item, f"no '# {IDEAL_START}' in this block comes before.")
                starts.pop()
            classical = wires.get(next(positions), set())
            try:
                result += [item] if is_ideal or starts else _noisy(item, p, classical)
            except InputError:
                raise circuit.error(item, _TOO_WIDE, "Split this gate up.") from None
        if starts:
            raise circuit.error(starts[-1], f"no '# {IDEAL_END}' follows in this block.")
        return tuple(result)

    if not p:
        return circuit
    return Circuit(noisy_block(circuit.body, False), circuit.source, circuit.notices)


def _scaled(circuit: Circuit, body: Body, factor: float) -> Body:
    result: list[Instruction | Repeat] = []
    spared: float | None = None  # The probability that no error of the chain so far has happened.
    for item in body:
        if isinstance(item, Repeat):
            item, spared = item._replace(body=_scaled(circuit, item.body, factor)), None
        elif has_probabilities(item):
            values = [float(arg) * factor for arg in item.args]
            if item.name == "E":
                spared = 1 - float(item.args[0])
            elif item.name == _ELSE:
                if spared is None:
                    raise circuit.error(item, "to be scaled, this must follow an E in its block.")
                scaled_spared = max(1 - (1 - spared) * factor, 1e-300)
                values = [values[0] * spared / scaled_spared]
                spared *= 1 - float(item.args[0])
            if _rounded(math.fsum(values)) > 1:
                raise circuit.error(
                    item,
                    f"multiplied by {factor:.6g}, this probability is above 1.",
                    "Ask for weaker noise.",
                )
            item = item._replace(args=tuple(number_text(_rounded(value)) for value in values))
        result.append(item)
    return tuple(result)


def with_noise_strength(circuit: Circuit, p: float) -> tuple[Circuit, str]:
    """The circuit at noise strength p, and a sentence on how it was made.

    A noiseless circuit gets the uniform model. In a noisy one every probability is scaled, so that
    the commonest noise after two-qubit gates, or else the commonest noise, becomes p.
    """
    _check_probability(p)
    _, two, anywhere = _commonest_strengths(circuit)
    if not anywhere:
        return with_uniform_noise(circuit, p), f"Added noise with p = {p:g}."
    own = two or anywhere
    body = circuit.body if p == own else _scaled(circuit, circuit.body, p / own)
    return Circuit(body, circuit.source, circuit.notices), (
        f"Multiplied every error probability by {p / own:.6g}, so that the commonest "
        f"{'two-qubit gate ' if two else ''}noise, {own:g}, becomes {p:g}."
    )
