import numpy as np
import pytest
import pyzx
import stim
from dense_postselected import random_lines, run

import stimtwist
from stimtwist.algebra.gf2 import Span, mask_of


def tensor_of(graph):
    """Axes are the outputs, then the inputs."""
    return pyzx.tensorfy(graph, preserve_scalar=True, strategy="naive")


def overlap(tensor, state, axes):
    """1 if the state is the tensor on these axes, times any state of the others."""
    assert np.linalg.norm(tensor) > 1e-6
    inner = np.tensordot(tensor.conj(), state, (range(len(axes)), axes))
    return np.linalg.norm(inner) / np.linalg.norm(tensor) / np.linalg.norm(state)


def test_tensors_equal_the_postselected_run_of_random_circuits():
    compared = 0
    for seed in range(150):
        lines = random_lines(seed, length=9)
        start = np.zeros((2, 2, 2), complex)
        start[0, 0, 0] = 1
        lines = ["H 0", "SQRT_X 1", *lines]
        state = run(lines, start)
        graph = stimtwist.to_pyzx("\n".join(["R 0 1 2", *lines]))
        tensor = tensor_of(graph)
        if np.linalg.norm(state) < 1e-6:
            assert np.linalg.norm(tensor) < 1e-6, seed
            continue
        axes = [graph.vdata(vertex, "qubit") for vertex in graph.outputs()]
        assert overlap(tensor, state, axes) == pytest.approx(1, abs=1e-5), seed
        compared += len(axes) > 1
    assert compared > 80


def test_a_qubit_that_a_reset_discards_is_an_output():
    graph = stimtwist.to_pyzx("RX 0\nR 1\nCX 0 1\nT 1\nR 1\nM 1")
    assert [graph.vdata(vertex, "qubit") for vertex in graph.outputs()] == [0, 1]
    assert overlap(tensor_of(graph), np.diag([1, 1j**0.5]), [0, 1]) == pytest.approx(1)


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_an_opened_memory_is_its_channel(basis):
    checks = ["MPP X0*X1*X2*X3", "MPP Z0*Z1*Z2*Z3"]
    body = [*checks, "S 0", "S 1", "CZ 0 1", *checks]
    graph = stimtwist.to_pyzx("\n".join([f"R{basis} 0 1 2 3", *body, f"M{basis} 0 1 2 3"]), True)
    assert len(graph.inputs()) == len(graph.outputs()) == 4
    channel = run(body, np.eye(16, dtype=complex).reshape((2,) * 8))
    assert overlap(tensor_of(graph), channel, range(8)) == pytest.approx(1, abs=1e-5)


def webs_by_pyzx(graph):
    """pyzx finds no web in a graph without a boundary, and needs Hadamards as boxes."""
    other, towards = graph.clone(), {}
    wire = [other.add_vertex(kind) for kind in map(pyzx.VertexType, (0, 1, 0))]
    other.add_edges([wire[:2], wire[1:]])
    other.set_inputs((*graph.inputs(), wire[0]))
    other.set_outputs((*graph.outputs(), wire[2]))
    for a, b in graph.edges():
        towards |= {(a, b): b, (b, a): a}
        if graph.edge_type((a, b)) == pyzx.EdgeType.HADAMARD:
            towards[a, b] = towards[b, a] = other.add_vertex(pyzx.VertexType.H_BOX, phase=1)
            other.remove_edge((a, b))
            other.add_edges([(a, towards[a, b]), (b, towards[a, b])])
    stabilizers, regions = pytest.importorskip("pyzx.web").compute_pauli_webs(other)
    return [{e: web[e[0], end] for e, end in towards.items()} for web in stabilizers + regions]


def surface_code():
    return stim.Circuit.generated("surface_code:rotated_memory_x", distance=2, rounds=2)


CLIFFORD = "RX 0 1\nS 0\nCZ 0 1\nTICK\nMPP Y0*Z1 Z0*X1\nDETECTOR rec[-1]\nDETECTOR rec[-2]"


@pytest.mark.parametrize(
    ("circuit", "is_open"), [(surface_code(), False), (surface_code(), True), (CLIFFORD, False)]
)
def test_webs_are_among_those_that_pyzx_finds(circuit, is_open):
    graph = stimtwist.to_pyzx(circuit, is_open)
    edges = [pair for edge in graph.edges() for pair in (edge, edge[::-1])]

    def vector(web):
        return mask_of(
            2 * k + j
            for k, edge in enumerate(edges)
            for j in (0, 1)
            if web[edge] in ("XY", "ZY")[j]
        )

    known = Span(map(vector, webs_by_pyzx(graph)))
    ours = [vector(web) for web in (*graph.detectors, *graph.observables.values())]
    assert len(Span(ours)) == len(ours) > 1
    assert all(web in known for web in ours)
    if not graph.outputs():
        assert len(ours) == len(known)
