import pytest
import stim

import stimtwist
from stimtwist.graph.basis_choice import judged
from stimtwist.view.pictures.slices import light_up, slices_of


def lit(circuit, parity):
    graph = judged(stimtwist.Circuit(str(circuit))).graph
    slices = slices_of(graph)
    light_up(graph, slices, parity)
    return slices


@pytest.mark.parametrize(
    "task",
    ["surface_code:rotated_memory_x", "surface_code:rotated_memory_z", "color_code:memory_xyz"],
)
def test_regions_are_those_of_stim(task):
    circuit = stim.Circuit.generated(task, distance=3, rounds=2)
    compared = 0
    for target, by_tick in circuit.detecting_regions().items():
        parity = target.val + circuit.num_detectors * target.is_logical_observable_id()
        for part in {part.tick: part for part in lit(circuit, parity)}.values():
            if not any(operation.name[0] == "M" for operation in part.operations):
                paulis = by_tick.get(part.tick + 1, stim.PauliString(0))
                assert part.region == {q: "_XYZ"[paulis[q]] for q in paulis.pauli_indices()}
                compared += 1
    assert compared > circuit.num_detectors


def test_a_line_that_reuses_a_qubit_becomes_several_layers():
    slices = lit("R 0 1 2\nCX 0 1 1 2 0 1\nM 2\nDETECTOR rec[-1]", 0)
    assert [part.title for part in slices] == [f"layer {k}" for k in range(4)]
    assert [sorted(part.region) for part in slices] == [[0, 1, 2], [1, 2], [2], [2]]
