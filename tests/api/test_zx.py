from fractions import Fraction

import numpy as np
import pytest
import pyzx
import stim
from helpers import public_file
from pyzx import EdgeType, VertexType

import stimtwist
from stimtwist import InputError


def same_group(circuit, **options):
    wanted = stimtwist.find(circuit, postselect_random=True, **options)
    graph = stimtwist.to_pyzx(circuit, options.pop("open", False))
    found = stimtwist.find(graph.copy(), **options)
    assert found.logical_group == wanted.logical_group != {}
    assert all(generator.name in found for generator in wanted.generators)
    return graph, wanted


@pytest.mark.parametrize("name", ["steane", "reed_muller_15", "cube_832", "cultivation"])
def test_a_memory_read_back_has_the_group_of_its_circuit(name):
    same_group(stimtwist.example(name))


@pytest.mark.parametrize("name", ["colour_mpp_reference_qubit_d5", "colour_superdense_d5"])
def test_so_do_other_peoples_memories(name):
    same_group(public_file(f"{name}.stim"))


@pytest.mark.parametrize("name", ["steane", "cube_832"])
def test_boundaries_alone_tell_the_logicals_of_an_open_graph(name):
    graph, wanted = same_group(stimtwist.example(name), open=True)
    for vertex in graph.vertices():
        graph.set_vdata(vertex, "logicals", [])
    assert stimtwist.find(graph).logical_group == wanted.logical_group


def test_a_memory_with_hadamard_frames():
    same_group(stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3))


def cube_encoder():
    """The [[8,3,2]] code: three inputs, and a Z spider on each of eight outputs."""
    graph = pyzx.Graph()
    sources = [graph.add_vertex(VertexType.Z, k, 1) for k in range(4)]
    inputs = [graph.add_vertex(VertexType.BOUNDARY, k, 0) for k in range(3)]
    graph.add_edges(zip(inputs, sources, strict=False))
    outputs, data = [], []
    for qubit in range(8):
        total = graph.add_vertex(VertexType.X, qubit, 2)
        data.append(graph.add_vertex(VertexType.Z, qubit, 3))
        outputs.append(graph.add_vertex(VertexType.BOUNDARY, qubit, 4))
        graph.add_edges([(total, data[-1]), (data[-1], outputs[-1])])
        graph.add_edges((total, sources[k]) for k in range(4) if (qubit | 8) >> k & 1)
    graph.set_inputs(tuple(inputs))
    graph.set_outputs(tuple(outputs))
    return graph, data


def recolour(graph, vertex):
    graph.set_type(vertex, pyzx.utils.toggle_vertex(graph.type(vertex)))
    for edge in graph.incident_edges(vertex):
        graph.set_edge_type(edge, pyzx.utils.toggle_edge(graph.edge_type(edge)))


def logical_phases(plain, decorated):
    before, after = (g.to_matrix() for g in (plain, decorated))
    ratios = (
        (before.conj() * after).sum(0)
        / np.linalg.norm(before, axis=0)
        / np.linalg.norm(after, axis=0)
    )
    return ratios / ratios[0] * abs(ratios[0])


@pytest.mark.parametrize("recoloured", [False, True])
def test_the_decorated_graph_applies_the_logical_gate(recoloured):
    graph, data = cube_encoder()
    if recoloured:
        recolour(graph, data[2])
        recolour(graph, data[5] - 1)
    gates = stimtwist.find(graph, qubits=data)
    assert gates.logical_group == {2: 7}
    assert {v for g in gates.generators for gate in g.gates for v in gate["vertices"]} <= set(data)
    assert logical_phases(graph, gates.decorate("CCZ 0 1 2")) == pytest.approx([1] * 7 + [-1])
    assert logical_phases(graph, gates.decorate("CZ 0 1")) == pytest.approx([1] * 6 + [-1] * 2)
    first = gates.generators[0]
    by_name = gates.decorate(first.name).phases()
    assert gates.decorate(first).phases() == gates.decorate(0).phases() == by_name
    assert not any(graph.phases().values())
    with pytest.raises(stimtwist.NoSuchGateError):
        gates.decorate("T 0")


def test_gates_on_several_vertices():
    graph = pyzx.Circuit(3)
    for qubit in range(3):
        graph.add_gate("ZPhase", qubit, 0)
    graph = graph.to_graph()
    gates = stimtwist.find(graph, [{"qubits": [3, 4], "order": 4}, {"qubits": [3, 5], "order": 2}])
    phases = logical_phases(graph, gates.decorate("CS 0 1; CZ 0 2"))
    assert phases == pytest.approx([1, 1, 1, 1, 1, -1, 1j, -1j])


def test_a_closed_graph_needs_its_logical_operators():
    graph, data = cube_encoder()
    graph.remove_vertices([*graph.inputs(), *graph.outputs()])
    with pytest.raises(InputError, match="logical_z"):
        stimtwist.find(graph)
    edges = [[data[0], data[1 << k]] for k in range(3)]
    assert "CCZ 0 1 2" in stimtwist.find(graph, qubits=data, logical_z=edges)
    with pytest.raises(InputError, match="not independent"):
        stimtwist.find(graph, logical_z=[data[:4]])


def test_a_record_that_no_longer_fits_is_not_trusted():
    graph = stimtwist.to_pyzx(stimtwist.example("steane"))
    graph.add_vertex(VertexType.Z, 0, 0)
    with pytest.raises(InputError, match="logical_z"):
        stimtwist.find(graph)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda g: g.set_phase(2, Fraction(1, 4)), "Vertex 2 has the phase 1/4"),
        (lambda g: g.set_type(7, VertexType.H_BOX), "Vertex 7 is of type H_BOX"),
        (lambda g: g.set_inputs((4, 5)), "Vertex 6 must be a boundary"),
        (lambda g: g.set_edge_type(g.edge(3, 28), EdgeType.HADAMARD), "odd number of Hadamard"),
    ],
)
def test_other_graphs_are_refused_with_a_vertex(spoil, message):
    graph, _ = cube_encoder()
    spoil(graph)
    with pytest.raises(InputError, match=message):
        stimtwist.find(graph)


@pytest.mark.parametrize("options", [{"ticks": "1:2"}, {"ansatz": "CZ"}, {"qubits": [7]}])
def test_options_that_do_not_fit_are_refused(options):
    with pytest.raises(InputError, match="pyzx graph|no Z spider"):
        stimtwist.find(cube_encoder()[0], **options)
