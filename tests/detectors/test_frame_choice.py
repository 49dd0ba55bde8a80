"""Gates after teleportation, surgery and growth. The test writes the inverse gate itself."""

import itertools
import random

import pytest
from branches import Run
from helpers import DATA, needs_clifft, seeds
from random_circuits import deterministic_parities
from schedules import CODES

import stimtwist

REFERENCE = 40


class Protocol:
    """One logical qubit on the move. Its frame is kept by feedback, or told by a reference."""

    def __init__(self, rng):
        self.rng, self.name = rng, rng.choice(["bare", "repetition", "repetition", "steane"])
        self.x_checks, self.z_checks, self.x, self.z = map(list, CODES[self.name])
        self.has_reference = rng.random() < 0.5
        self.lines, self.early, self.used, self.stops = [], [], 0, []
        self.block = self.prepared("X", self.lines)
        if self.has_reference:
            self.lines += [f"RX {REFERENCE}", f"{self.product('Z', self.z)}*Z{REFERENCE}"]
        self.pause()
        moves = [self.teleport_z, self.teleport_x, self.surgery]
        for _ in range(rng.randint(1, 1 if self.name == "steane" else 3)):
            rng.choice(moves + [self.grow] * (not self.x_checks))()
            self.pause()
        self.lines = self.early + self.lines

    def product(self, axis, support, block=None):
        return "MPP " + "*".join(f"{axis}{(block or self.block)[q]}" for q in support)

    def feed_back(self, gate, lookback, qubits):
        return [] if self.has_reference else [f"{gate} rec[-{lookback}] {q}" for q in qubits]

    def prepared(self, axis, lines):
        """A new block in an eigenstate of a logical operator, with its syndrome corrected."""
        block = list(range(self.used, self.used + len(self.x)))
        self.used += len(block)
        lines.append(f"R{axis} " + " ".join(map(str, block)))
        other, checks = ("Z", self.z_checks) if axis == "X" else ("X", self.x_checks)
        lines += [self.product(other, check, block) for check in checks]
        supports = (s for n in range(1, 8) for s in itertools.combinations(range(len(block)), n))
        supports = self.rng.sample(supports := list(supports), len(supports))
        for k in range(len(checks)):
            wanted = [j == k for j in range(len(checks))]
            fix = next(s for s in supports if [len({*s} & {*c}) % 2 for c in checks] == wanted)
            lines += [f"C{axis} rec[-{len(checks) - k}] {block[q]}" for q in fix]
        return block

    def target(self, axis):
        return self.prepared(axis, self.rng.choice([self.early, self.lines]))

    def pause(self):
        for _ in range(self.rng.randint(bool(self.x_checks), 2)):
            self.lines += [self.product("X", check) for check in self.x_checks]
            self.lines += [self.product("Z", check) for check in self.z_checks]
        self.stops.append(self.block)
        self.lines.append("TICK")

    def teleport_z(self):
        new = self.target("X")
        self.lines += [f"CX {b} {a}" for a, b in zip(self.block, new, strict=True)]
        for a, b in zip(self.block, new, strict=True):
            self.lines += [f"{self.rng.choice(['M', 'MR'])} {a}", *self.feed_back("CX", 1, [b])]
        self.block = new

    def teleport_x(self):
        new = self.target("Z")
        self.lines += [f"CX {a} {b}" for a, b in zip(self.block, new, strict=True)]
        self.lines += [f"MX {a}" for a in self.block]
        self.block = new

    def surgery(self):
        new = self.target("X")
        self.lines.append(f"{self.product('Z', self.z)}*{self.product('Z', self.z, new)[4:]}")
        self.lines += self.feed_back("CX", 1, [new[q] for q in self.x])
        self.lines += [f"MX {a}" for a in self.block]
        self.block = new

    def grow(self):
        new, size = self.used, len(self.x)
        self.used += 1
        self.rng.choice([self.early, self.lines]).append(f"RX {new}")
        neighbour = self.rng.randrange(size)
        self.lines += [f"MZZ {self.block[neighbour]} {new}", *self.feed_back("CX", 1, [new])]
        self.block, self.x = [*self.block, new], [*self.x, size]
        self.z_checks, self.z = [*self.z_checks, [neighbour, size]], [self.rng.randint(0, size)]

    def text(self):
        """With a mark where the inverse gate goes, and with all detectors and observables."""
        ends = [self.product("X", self.x)]
        if self.has_reference:
            ends = [f"{ends[0]}*X{REFERENCE}", f"{self.product('Z', self.z)}*Z{REFERENCE}"]
        parities = deterministic_parities(self.lines + ends)
        detectors, observables = parities[: -len(ends)], parities[-len(ends) :]
        annotations = [f"DETECTOR {records}" for records in detectors]
        annotations += [f"OBSERVABLE_INCLUDE({k}) {of}" for k, of in enumerate(observables)]
        return "\n".join([*self.lines, "I[inverse] 0", "TICK", *ends, *annotations])

    def inverse(self, gate):
        if self.has_reference:
            return f"{gate}_DAG {REFERENCE}"
        if self.name == "steane":
            return "S " + " ".join(map(str, self.block))
        return f"{gate}_DAG {self.block[0]}"


def decorated_and_inverted(seed):
    rng = random.Random(seed)
    protocol = Protocol(rng)
    gate, tick = "S" if protocol.name == "steane" else "T", rng.randrange(len(protocol.stops))
    text = protocol.text()
    gates = stimtwist.find(text, ticks=(tick, tick + 1), qubits=protocol.stops[tick])
    decorated = gates.decorate(f"{gate} 0")
    return text, str(decorated).replace("I[inverse] 0", protocol.inverse(gate))


@needs_clifft
@pytest.mark.parametrize("batch", seeds(2, 10))
def test_an_ideal_inverse_restores_every_observable_in_every_branch(batch):
    import clifft

    def parities(text):
        shots = clifft.sample(clifft.compile(text.replace("I[inverse] 0", "")), 256, seed=1)
        return {(*d, *o) for d, o in zip(shots.detectors, shots.observables, strict=True)}

    for seed in range(10 * batch, 10 * batch + 10):
        before, after = map(parities, decorated_and_inverted(seed))
        assert len(before) == 1 and after == before, seed


@pytest.mark.parametrize(
    ("name", "options", "readout", "inverse"),
    [
        ("teleport_choi_frame_ignored", {"ticks": "0:1", "qubits": "1"}, "MXX", "T_DAG 2"),
        ("teleport_feedback_undone", {}, "MX 1", "T_DAG 1"),
    ],
)
def test_the_stated_frame_is_kept(name, options, readout, inverse):
    decorated = stimtwist.find(DATA / f"faults/{name}.stim", **options).decorate("T 0")
    assert "convention" not in " ".join(decorated.notices)
    lines = [line for line in str(decorated).splitlines() if not line.startswith("#")]
    run = Run("\n".join(lines).replace(readout, f"{inverse}\n{readout}"))
    assert run.distribution([run.observables[0]]).keys() == {(0,)}


def test_a_target_block_that_is_prepared_first_does_not_set_the_frame():
    path = DATA / "faults/teleport_steane_target_first.stim"
    decorated = str(stimtwist.find(path, ticks="2:3").decorate("S"))
    block = "7 8 9 10 11 12 13"
    closed = stimtwist.Circuit(decorated.replace(f"MX {block}", f"S {block}\nMX {block}"))
    shots = closed.to_stim().compile_sampler(seed=1).sample(200)
    assert not (shots[:, -7:].sum(axis=1) % 2).any()


TELEPORT = "RX 0 1\nCX 1 0\nM 0\n{}TICK\n{}MX 1\nOBSERVABLE_INCLUDE(0) rec[-1]"
FEEDBACK = "CX rec[-1] 1\n"


def test_check_does_not_call_a_gate_in_the_wrong_frame_t():
    assert stimtwist.check(TELEPORT.format(FEEDBACK, "T 1\n")).logical == {(0,): 1 / 8}
    wrong = stimtwist.check(TELEPORT.format(FEEDBACK, f"{FEEDBACK}T 1\n{FEEDBACK}"))
    assert wrong.valid and wrong.logical is None and "between shots" in " ".join(wrong.notices)


def test_a_frame_that_nothing_states_follows_the_source_and_is_called_a_convention():
    decorated = stimtwist.find(TELEPORT.format("", ""), ticks="0:1").decorate("T")
    assert f"{FEEDBACK}T 1\n{FEEDBACK}" in str(decorated)
    assert "convention" in " ".join(decorated.notices)
