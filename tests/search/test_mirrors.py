import stim

from stimtwist.search.mirrors import mirror_pairings


def test_surface_code_folds_along_its_diagonal():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=5, rounds=1)
    places = {q: tuple(c) for q, c in circuit.get_final_qubit_coordinates().items()}
    at = {place: q for q, place in places.items()}
    diagonal = {q: at[y, x] for q, (x, y) in places.items() if (y, x) in at}
    assert len(diagonal) < len(places)
    assert diagonal in mirror_pairings(places)
    assert mirror_pairings({0: (0,), 1: (1,), 2: (2,), 3: ()})[0] == {0: 2, 1: 1, 2: 0}
