import itertools

import pytest

from stimtwist.view.pictures.layout import layers, layout

CUBE = dict(enumerate(itertools.product(range(3), repeat=3)))


@pytest.mark.parametrize(
    "coordinates",
    [{}, {q: (q,) for q in range(50)}, CUBE, {0: (0, 0), 1: (0, 0), 2: (1e-3, 5e-4)}],
)
def test_every_qubit_gets_room_of_its_own(coordinates):
    places = layout(range(50), coordinates)
    assert sorted(places) == list(range(50))
    assert min(abs(a - b) for a, b in itertools.combinations(places.values(), 2)) > 0.99
    assert max(map(abs, places.values())) < 40


def test_a_plane_keeps_its_shape():
    assert layout(range(3), {0: (2, 2, 7), 1: (4, 2, 7), 2: (2, 8, 7)}) == {0: 0, 1: 1, 2: 3j}


def test_stacked_qubits_stay_together_and_know_their_layer():
    points = dict(enumerate((x, y, z) for x in range(3) for y in range(3) for z in range(3)))
    places = layout(points, points)
    for qubit, point in points.items():
        nearest = min(set(points) - {qubit}, key=lambda q: abs(places[q] - places[qubit]))
        assert points[nearest][:2] == point[:2]
    assert layers(points) == {qubit: point[2] for qubit, point in points.items()}
    assert layers({0: (0, 0, 0), 1: (1, 0, 1)}) == {}
