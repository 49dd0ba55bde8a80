"""Groups of sites that are alive together and close in the GHZ/sum graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import ONE, Sum
from stimtwist.search.circuits.sites import Site


class Nearby:
    """Two bits are 1 apart when they meet at a sum tensor; a run of CX targets is one tensor."""

    def __init__(self, graph: Graph, sites: Iterable[Site], radius: int) -> None:
        self.radius = radius
        sums = [step for step in graph.steps if isinstance(step, Sum)]
        controls = {step.control for step in sums}
        tensor_of: dict[int, int] = {}
        self._members: dict[int, set[int]] = defaultdict(set)
        self._tensors: dict[int, set[int]] = defaultdict(set)
        for step in sums:
            bit, before = step.bit, step.before
            tensor = tensor_of[bit] = bit if before in controls else tensor_of.get(before, bit)
            for member in {bit, before, step.control} - {ONE}:
                self._members[tensor].add(member)
                self._tensors[member].add(tensor)
        self._sites: dict[int, list[Site]] = defaultdict(list)
        for site in sites:
            self._sites[site.bit].append(site)
        self._balls: dict[int, set[int]] = {}

    def ball(self, bit: int) -> set[int]:
        """The bits within the radius."""
        if bit not in self._balls:
            ball, frontier = {bit}, {bit}
            for _ in range(self.radius):
                tensors = set().union(*(self._tensors[member] for member in frontier))
                frontier = set().union(*(self._members[tensor] for tensor in tensors)) - ball
                if not frontier:
                    break
                ball |= frontier
            self._balls[bit] = ball
        return self._balls[bit]

    def partners(self, site: Site) -> list[Site]:
        """The nearby sites on other qubits that overlap this one in time."""
        return [
            other
            for bit in sorted(self.ball(site.bit))
            for other in self._sites.get(bit, ())
            if other.qubit != site.qubit and other.start <= site.end and site.start <= other.end
        ]

    def groups(self, site: Site, size: int) -> Iterator[tuple[Site, ...]]:
        """The pairs or triples, all within the radius of each other, that this site leads."""
        partners = [other for other in self.partners(site) if other.qubit > site.qubit]
        for second in partners:
            if size == 2:
                yield site, second
                continue
            ball = self.ball(second.bit)
            for third in partners:
                together = third.start <= second.end and second.start <= third.end
                if third.qubit > second.qubit and together and third.bit in ball:
                    yield site, second, third
