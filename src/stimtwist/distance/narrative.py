"""The explanation of a witness in words, for the report and for the picture."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import TYPE_CHECKING

from stimtwist.distance.descriptions import describe_place
from stimtwist.support.wording import listing, plural

if TYPE_CHECKING:
    from stimtwist.distance.explanation import CrossedGate, Explanation, Flips, Leftover

QUARTER_TURN = "QUARTER_TURN"  # about the axis of a rotation that is not about Z on one qubit
_LINES_SHOWN, _ITEMS_SHOWN = 6, 12


def _flips(flips: "Flips") -> str:
    """Observables come first, so that a long list does not hide them."""
    names = [*(f"L{k}" for k in flips.observables), *(f"D{k}" for k in flips.detectors)]
    return listing(names, _ITEMS_SHOWN) or "nothing"


def _targets(each: Iterable[Sequence[int]]) -> str:
    return listing(("·".join(map(str, qubits)) for qubits in each), _ITEMS_SHOWN)


def _leftovers(leaves: Iterable["Leftover"]) -> str:
    names = {QUARTER_TURN: "a quarter turn about the same axis"}
    return " and ".join(
        f"{names.get(name, name)} on {_targets(left.qubits for left in alike)}"
        for name, alike in groupby(sorted(leaves, key=lambda left: left.name), lambda x: x.name)
    )


def _where(gate: "CrossedGate") -> str:
    return f"at {describe_place(gate.line, gate.tick)}" if gate.line else "in the added closing"


def _crossings(gates: Sequence["CrossedGate"]) -> list[tuple[str, str]]:
    lines = [list(line) for _, line in groupby(gates, lambda gate: (gate.name, _where(gate)))]
    rows = []
    for line in lines[:_LINES_SHOWN]:
        text = f"{line[0].name} on {_targets(gate.qubits for gate in line)} {_where(line[0])}"
        if any(gate.flipped != gate.qubits for gate in line):
            flipped = dict.fromkeys(qubit for gate in line for qubit in gate.flipped)
            text += f", with X on {listing(flipped, _ITEMS_SHOWN)}"
        left = _leftovers(left for gate in line for left in gate.leaves)
        rows.append(("Crossed", f"{text}, which leaves {left}"))
    if rest := sum(map(len, lines[_LINES_SHOWN:])):
        rows.append(("Crossed", f"{plural(rest, 'more gate')}, which the JSON lists"))
    return rows


def _chance(chance: float) -> str:
    return str(Fraction(chance)) if chance > 1e-4 else f"{chance:.3g}"


def _kicks(why: "Explanation") -> str:
    if not why.kicks:
        return "no leftover acts as an error"
    layers = groupby(why.kicks, lambda kick: _where(why.gates[kick.gate]))
    texts = [f"Z on {_targets(kick.qubits for kick in kicks)} {at}" for at, kicks in layers]
    more = " and more" * (len(texts) > _LINES_SHOWN)
    return f"the leftovers act as {' and '.join(texts[:_LINES_SHOWN])}{more}"


def _with_s(flips: "Flips") -> str:
    text = "each crossed gate would leave a certain Z, so the faults would"
    if flips.detectors:
        return f"{text} always fire {_flips(flips._replace(observables=()))}, and be seen"
    if flips.observables:
        return f"{text} always flip {_flips(flips)} unseen"
    return f"{text} flip nothing"


def narrative(why: "Explanation") -> list[tuple[str, str]]:
    """Headings and sentences. D3 is detector 3, and L0 observable 0."""
    rows = []
    for number, (flips, gates) in enumerate(why.faults, 1):
        crossing = f", and crosses {plural(gates, 'non-Clifford gate')} as an X error" * bool(gates)
        rows.append((f"Fault {number} alone", f"flips {_flips(flips)}{crossing}"))
    if not why.gates:
        certain = f"they flip {_flips(why.flips)} and no detector"
        if any(fault.gates for fault in why.faults):
            certain += "; their X errors cancel on every non-Clifford gate"
        return rows + [("Together", certain)] * (len(why.faults) > 1)
    rows += _crossings(why.gates)
    together = f"the faults flip {_flips(why.flips)}, and"
    if any(why.random):
        together += " each leftover acts as Z errors or as none, by chance"
        together += f", which makes {_flips(why.random)} random"
    else:
        together += " the leftovers together have a certain effect"
    harm = f"all detectors stay silent with chance {_chance(why.silent_chance)}"
    if why.error_chance == why.silent_chance:
        harm += ", and then an observable is always flipped"
    else:
        harm += f", and an observable flips unseen with chance {_chance(why.error_chance)}"
    rows += [("Together", together), ("Harm", harm)]
    rows.append(("For example", f"harm is done when {_kicks(why)}"))
    return rows + ([("With S in place of T", _with_s(why.with_s))] if why.with_s else [])
