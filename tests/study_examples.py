"""Small circuits whose rates can be worked out by hand, and a way to watch a running study."""

import time

import sinter
import stim

from stimtwist.text.circuit import Circuit

# X between T and T_DAG leaves S, so MX is then random: each outcome flips at half the X rate.
# With S for T it flips at the full rate, and on the backbone never.
TWISTED = """
RX 0 1
T 0 1
X_ERROR(0.2) 0
X_ERROR(0.1) 1
T_DAG 0 1
MX 0 1
DETECTOR rec[-2]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
DISCARD_RATE, ERROR_RATE = 0.1, 0.05

# No closing gate can mend this observable.
RANDOM_OBSERVABLE = "RX 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def surface_code(p):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=3,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


def twisted():
    return Circuit(TWISTED)


def counts(row):
    return row.shots, row.discards, row.errors


def csv_counts(path):
    return [counts(stats) for stats in sinter.read_stats_from_csv_files(path)]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
