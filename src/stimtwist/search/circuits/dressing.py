"""Gates that dress the X measurements: those on an ancilla just after its preparation.

A gate that lasts many rounds turns each X check into that check times a Clifford gate. So it can
usually be written with these gates alone, and they are few.
"""

from bisect import bisect_right

from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import Free, ReadX, ReadZ, Sum
from stimtwist.text.places import Place, line_of, place_at


def dressing_places(graph: Graph) -> dict[int, Place]:
    """For each bit that an X reset frees, the last moment before any from its line is used."""
    born: dict[int, int] = {}
    first_use: dict[int, int] = {}  # by the line of birth
    for index, step in enumerate(graph.steps):
        if isinstance(step, Free):
            born[step.bit] = bisect_right(graph.line_steps, index) - 1
        elif isinstance(step, Sum | ReadX | ReadZ):
            for bit in (step.before, step.control) if isinstance(step, Sum) else (step.bit,):
                if bit in born and born[bit] not in first_use:
                    if (used := bisect_right(graph.line_steps, index) - 1) > born[bit]:
                        first_use[born[bit]] = used
    places = {}
    for birth, use in first_use.items():
        earlier = bisect_right(graph.moments, place_at(use))
        fits = earlier and line_of(graph.moments[earlier - 1]) > birth
        places[birth] = graph.moments[earlier - 1] if fits else place_at(use)
    return {bit: places[birth] for bit, birth in born.items() if birth in places}
