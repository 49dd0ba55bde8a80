import itertools

import pytest

from stimtwist.view.pictures.layout import layout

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
