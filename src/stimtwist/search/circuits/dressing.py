"""Gates that dress the X measurements: those with a leg on an ancilla that an X reset has freed.

A gate that lasts many rounds turns each X check into that check times a Clifford gate. So it can
usually be written with these gates alone, and they are few. If the layers measure their checks in
turn, they all fit just after the reset.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import Free, ReadX, ReadZ, Sum
from stimtwist.text.places import Place, line_of, place_at

DressingPlaces: TypeAlias = Mapping[int, Sequence[Place]]


def dressing_places(graph: Graph, throughout: bool) -> DressingPlaces:
    """For each freed bit, the last moment before any bit from its line is used.

    With `throughout`, also the later moments, as long as those bits are in use.
    """
    born: dict[int, int] = {}
    first_use: dict[int, int] = {}  # by the line of birth
    last_use: dict[int, int] = {}
    for index, step in enumerate(graph.steps):
        if isinstance(step, Free):
            born[step.bit] = bisect_right(graph.line_steps, index) - 1
        elif isinstance(step, Sum | ReadX | ReadZ):
            for bit in (step.before, step.control) if isinstance(step, Sum) else (step.bit,):
                if bit in born and (used := bisect_right(graph.line_steps, index) - 1) > born[bit]:
                    first_use.setdefault(born[bit], used)
                    last_use[born[bit]] = used
    places, moments = {}, graph.moments
    for birth, use in first_use.items():
        later = bisect_right(moments, place_at(use))
        fits = later and line_of(moments[later - 1]) > birth
        stop = bisect_left(moments, place_at(last_use[birth] + 1)) if throughout else later
        places[birth] = [moments[later - 1] if fits else place_at(use), *moments[later:stop]]
    return {bit: places[birth] for bit, birth in born.items() if birth in places}
