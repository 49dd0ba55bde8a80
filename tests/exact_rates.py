"""Circuits whose postselected rates are known exactly, from code that stimtwist has no part in."""

import math
import random
from collections import defaultdict
from fractions import Fraction

import numpy as np
import stim
from noisy_circuits import exact_outcomes


def by_density_matrix(text):
    """The acceptance and the errors per kept shot of a tiny circuit."""
    kept = {key: chance for key, chance in exact_outcomes(text).items() if not any(key[0])}
    acceptance = sum(kept.values())
    return acceptance, sum(chance for key, chance in kept.items() if key[1]) / acceptance


def by_error_model(circuit):
    """The same for a small stim circuit with one observable, from the chance of every syndrome."""
    model = circuit.detector_error_model()
    chances = np.zeros(2 << model.num_detectors)
    chances[0], everything = 1, np.arange(len(chances))
    for error in (each for each in model.flattened() if each.type == "error"):
        targets = error.targets_copy()
        flips = sum(2 << t.val if t.is_relative_detector_id() else 1 for t in targets)
        [p] = error.args_copy()
        chances = (1 - p) * chances + p * chances[everything ^ flips]
    return chances[0] + chances[1], chances[1] / (chances[0] + chances[1])


def memory(kind, distance, rounds, p):
    return stim.Circuit.generated(
        kind,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=2 * p,
        after_reset_flip_probability=p / 3,
    )


def repetition(length, p):
    """Only the flip of every bit is an unseen error. Its odds are (p / (1 - p))^length."""
    qubits = " ".join(map(str, range(length)))
    checks = [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, length)]
    return "\n".join(
        [f"X_ERROR({p}) {qubits}", f"M {qubits}", *checks, "OBSERVABLE_INCLUDE(0) rec[-1]"]
    )


class BitFlips:
    """Random channels of faults that exclude each other, on five detectors and two observables."""

    def __init__(self, seed, p=0.02):
        chance, self.p = random.Random(seed), p
        flips = [chance.randrange(1, 32) << 2 | chance.choice([0, 0, 1, 2]) for _ in range(12)]
        # Most channels have the strength p, which makes it the circuit's own.
        shapes = [[1]] * 5 + [[Fraction(1, 4), Fraction(3, 4)]] * 3
        shapes += [[Fraction(1, 10)], [2, 1, Fraction(1, 2)], [3]]
        self.channels = [
            list(zip(shape, chance.sample(flips, len(shape)), strict=True)) for shape in shapes
        ]
        # The first three channels together are an unseen error.
        self.channels[0] = [(1, self.channels[1][0][1] ^ self.channels[2][0][1] ^ 1)]

    def __str__(self):
        lines = []
        for channel in self.channels:
            spared = 1
            for weight, flips in channel:
                name = "E" if spared == 1 else "ELSE_CORRELATED_ERROR"
                targets = " ".join(f"X{bit}" for bit in range(7) if flips >> bit & 1)
                lines.append(f"{name}({float(weight * self.p / spared)!r}) {targets}")
                spared -= weight * self.p
        lines += ["M 0 1 2 3 4 5 6", *(f"DETECTOR rec[-{k}]" for k in range(1, 6))]
        return "\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-6]", "OBSERVABLE_INCLUDE(1) rec[-7]"])

    def _silent(self, spared, fired):
        """(error, faults): the sum of the products of the channels' two kinds of factor."""
        states = {(0, 0): 1}
        for channel in self.channels:
            before, states = states, defaultdict(int)
            for (flips, faults), value in before.items():
                states[flips, faults] += value * spared(sum(weight for weight, _ in channel))
                for weight, more in channel:
                    states[flips ^ more, faults + 1] += value * fired(weight)
        return [
            (flips > 0, faults, value) for (flips, faults), value in states.items() if flips < 4
        ]

    def rates(self, p):
        """The acceptance, the errors per kept shot, and the share of each number of faults."""
        silent = self._silent(lambda total: 1 - total * p, lambda weight: weight * p)
        kept = math.fsum(value for _, _, value in silent)
        wrong = math.fsum(value for is_wrong, _, value in silent if is_wrong)
        shares = defaultdict(float)
        for is_wrong, faults, value in silent:
            shares[faults] += is_wrong and value / wrong
        return kept, wrong / kept, shares

    def series(self, terms):
        """The errors per kept shot in powers of x = p / (1 - p), as exact fractions."""
        from flint import fmpq, fmpq_series

        def linear(*parts):
            return fmpq_series([fmpq(*Fraction(x).as_integer_ratio()) for x in parts], prec=terms)

        # Each channel's probabilities are multiplied by 1 + x, which cancels in the ratio.
        silent = self._silent(lambda total: linear(1, 1 - total), lambda weight: linear(0, weight))
        wrong = sum(value for is_wrong, _, value in silent if is_wrong)
        ratio = wrong / sum(value for _, _, value in silent)
        return [Fraction(int(ratio[k].p), int(ratio[k].q)) for k in range(terms)]


def holds(interval, truth):
    return interval.low <= truth <= interval.high
