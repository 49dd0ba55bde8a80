"""Small codes and lattices for the tests, in their JSON forms."""


def reed_muller(m):
    """The [[2^m - 1, 1, 3]] code; m = 3 is the Steane code."""
    points = range(1, 2**m)
    return {
        "n": len(points),
        "x_checks": [[p - 1 for p in points if p >> bit & 1] for bit in range(m)],
        "x_logicals": [[p - 1 for p in points]],
    }


def repetition(n):
    return {"n": n, "x_checks": [], "z_checks": [[q, q + 1] for q in range(n - 1)]}


C422 = {"n": 4, "x_checks": [[0, 1, 2, 3]], "z_checks": [[0, 1, 2, 3]]}

_HEXAGON = [[[0, 0], 0], [[1, 0], 0], [[0, 1], 0], [[0, 0], 1], [[0, 1], 1], [[-1, 1], 1]]
COLOUR_LATTICE = {
    "dimension": 2,
    "qubits_per_cell": 2,
    "x_checks": [_HEXAGON],
    "z_checks": [_HEXAGON],
}
TORIC_LATTICE = {
    "dimension": 2,
    "qubits_per_cell": 2,
    "x_checks": [[[[0, 0], 0], [[0, 0], 1], [[-1, 0], 0], [[0, -1], 1]]],
    "z_checks": [[[[0, 0], 0], [[0, 0], 1], [[0, 1], 0], [[1, 0], 1]]],
}
