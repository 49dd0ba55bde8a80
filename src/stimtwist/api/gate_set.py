"""What the results for codes and for circuits share."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from numbers import Integral
from typing import Any, Protocol, TypeAlias, cast

from stimtwist.algebra.kernel import LogicalGenerator
from stimtwist.algebra.polynomial import Polynomial, level
from stimtwist.api.gates_json import GateList, GateSetJson
from stimtwist.api.widening import current_search
from stimtwist.search import logical_names
from stimtwist.search.logical_names import PhaseTerm
from stimtwist.support.errors import NoSuchGateError, Notice
from stimtwist.support.wording import listing, plural

_SHOWN = 20  # generators in a summary
_WIDTH = 160  # characters of a name in a summary


class Solver(Protocol):
    """What a result needs of a kernel. `solve` gives None for a gate that cannot be had."""

    @property
    def logical_group(self) -> Mapping[int, int]: ...
    @property
    def max_level(self) -> int: ...
    @property
    def generators(self) -> Sequence[LogicalGenerator]: ...
    def solve(self, logical: Polynomial, /) -> object: ...


class Generator:
    """One cyclic factor of a group of gates.

    Attributes:
        order: How many times the gate must be applied to become trivial.
        logical: Its logical action: the phase, in turns, of each product of logical variables.
        name: That action as text, which `decorate` accepts.
        gates: Physical gates that do it, worked out when first read.
    """

    def __init__(
        self, order: int, logical: Polynomial, name: str, gates: Callable[[], GateList]
    ) -> None:
        self.order = order
        self.logical = logical
        self.name = name
        self._gates = gates

    @cached_property
    def gates(self) -> GateList:
        return self._gates()

    def __repr__(self) -> str:
        return f"<Generator of order {self.order}: {shortened(self.name)}>"


GateChoice: TypeAlias = str | Generator | int
"""A logical gate as text, one of a result's generators, or that generator's position."""


class GateSet(ABC):
    """The logical gates that a search found. `"T 0" in gates` tells whether one is among them.

    Attributes:
        logical_group: The group's cyclic factors: {2: 3, 8: 1} is Z2^3 x Z8.
        max_level: The highest level of the Clifford hierarchy in it.
        generators: A `Generator` for each cyclic factor: by level, and the safe ones first.
        continuous: With the ansatz ANY, the logical rotations that can be had by any angle, each
            as the multiple of that angle on every product of logical variables. `logical_group`
            is then what remains beside them.
        notices: What you should know about how the input was read.
    """

    def __init__(
        self, kernel: Solver, variables: Sequence[int], notices: Iterable[Notice] = ()
    ) -> None:
        self._kernel = kernel
        self._variables = variables
        self.notices: list[Notice] = list(notices)
        self._widening = current_search.get()

    @cached_property
    def hints(self) -> list[Notice]:
        """If only Pauli gates were found: a wider search that gives more. It may take seconds."""
        if self.max_level > 1 or self.continuous or not self._widening:
            return []
        return self._widening.hints(lambda wider: wider.max_level > 1)

    @abstractmethod
    def _gate_list(self, coefficients: Any) -> GateList:
        """The gates of a solution, each with at least "qubits", "phase" and "name"."""

    @property
    def logical_group(self) -> dict[int, int]:
        return dict(sorted(self._kernel.logical_group.items()))

    @property
    def max_level(self) -> int:
        return self._kernel.max_level

    @property
    def _factors(self) -> Sequence[LogicalGenerator]:
        return self._kernel.generators

    @cached_property
    def generators(self) -> list[Generator]:
        return [
            Generator(
                factor.order,
                logical_names.named_terms(factor.logical, self._variables),
                self._format(factor.logical),
                partial(self._gates_for, factor.logical),
            )
            for factor in self._factors
        ]

    @property
    def continuous(self) -> list[dict[tuple[int, ...], int]]:
        circles = getattr(self._kernel, "continuous", None) or ()
        named = (logical_names.named_terms(circle, self._variables) for circle in circles)
        return [{key: int(multiple) for key, multiple in circle.items()} for circle in named]

    def __contains__(self, logical: GateChoice) -> bool:
        try:
            return self._kernel.solve(self._chosen(logical)) is not None
        except NoSuchGateError:
            return False

    def to_json(self) -> GateSetJson:
        """The result as `stimtwist find --json` prints it."""
        result: GateSetJson = {
            "logical_group": logical_names.group_json(self.logical_group),
            "max_level": self.max_level,
            "generators": [
                {
                    "order": generator.order,
                    "name": generator.name,
                    "logical": self._logical_json(factor.logical),
                    "gates": generator.gates,
                }
                for generator, factor in zip(self.generators, self._factors, strict=True)
            ],
            "notices": list(map(str, self.notices)),
        }
        if getattr(self._kernel, "continuous", None) is not None:
            result["continuous"] = [
                [{"qubits": list(key), "multiple": multiple} for key, multiple in circle.items()]
                for circle in self.continuous
            ]
        return result

    def __str__(self) -> str:
        return "\n".join([summary_text(self._headline(), self._rows()), *self.hints])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def _repr_html_(self) -> str:
        return summary_html(self._headline(), self._rows(), self.notices + self.hints)

    def _chosen(self, choice: GateChoice) -> Polynomial:
        if isinstance(choice, Generator):
            return self._parse(choice.name)
        if isinstance(choice, bool) or not isinstance(choice, Integral):
            return self._parse(cast(str, choice))
        if not 0 <= (position := int(choice)) < len(self.generators):
            raise NoSuchGateError(
                f"There is no generator {position}: they are counted from 0, and the search found"
                f" {plural(len(self.generators), 'generator')}."
            )
        return self._parse(self.generators[position].name)

    # The three methods below are the notation, which qudits replace.
    def _parse(self, text: str) -> Polynomial:
        return logical_names.parse_logical(text, self._variables)

    def _format(self, logical: Polynomial) -> str:
        return logical_names.format_logical(logical, self._variables)

    def _logical_json(self, logical: Polynomial) -> list[PhaseTerm]:
        return logical_names.logical_json(logical, self._variables)

    def _solve(self, wanted: Polynomial) -> Any:
        """The kernel's coefficients for a logical gate, or the error that says what can be had."""
        coefficients = self._kernel.solve(wanted)
        if coefficients is None:
            raise self._no_such_gate(wanted)
        return coefficients

    def _gates_for(self, logical: Polynomial) -> GateList:
        return self._gate_list(self._solve(logical))

    def _no_such_gate(self, wanted: Polynomial) -> NoSuchGateError:
        name = shortened(self._format(wanted))
        text = self._format(wanted)
        hints = self._widening.hints(lambda wider: text in wider) if self._widening else []
        return NoSuchGateError(
            f"The gates on offer cannot make the logical gate {name}. {self._what_they_give()}",
            " ".join(hints) or "A wider ansatz may give more.",
        )

    def _what_they_give(self) -> str:
        """The logical gates that can be had, for an error that names one that cannot."""
        if rows := self._rows():
            return summary_text("They give the products of these:", rows)
        return "They give no logical gate at all."

    def _headline(self) -> str:
        circles = len(self.continuous)
        factors = ["U(1)" + (f"^{circles}" if circles > 1 else "")] if circles else []
        if self.logical_group or not circles:
            factors.append(logical_names.format_group(self.logical_group))
        level = f", up to level {self.max_level}" if self.logical_group and not circles else ""
        variables = plural(len(self._variables), "logical variable")
        return f"Logical group: {' x '.join(factors)} on {variables}{level}"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("any angle t", shortened(_rotation_name(circle))) for circle in self.continuous]
        count = len(self.generators)
        paulis = [k for k, factor in enumerate(self._factors) if self._is_pauli(factor)]
        folded = paulis if len(paulis) > 1 else []
        for k, generator in enumerate(self.generators[: count - len(folded)]):
            text = self._summary(k) if k < _SHOWN else generator.name
            rows.append((f"[{k}] " * (count > 1) + f"order {generator.order}", text))
        if folded:
            names = (self._shown(self._factors[k].logical).replace("; ", " * ") for k in folded)
            label = f"[{folded[0]}-{folded[-1]}] order 2"
            rows.append((label, f"the Paulis {listing(names, 12)}"))
        return rows

    def _shown(self, logical: Polynomial) -> str:
        """A gate's name in a summary."""
        return self._format(logical)

    def _is_pauli(self, factor: LogicalGenerator) -> bool:
        return level(factor.logical) == 1

    def _summary(self, position: int) -> str:
        """What a generator does, and what it costs."""
        return shortened(self.generators[position].name)


def richness(gates: GateSet) -> tuple[int, int, int]:
    """A key to choose the best of several results: by circles, then level, then group size."""
    size = math.prod(order**count for order, count in gates.logical_group.items())
    return len(gates.continuous), gates.max_level, size


def _rotation_name(circle: Mapping[tuple[int, ...], int]) -> str:
    factor = {1: "", -1: "-"}
    return "; ".join(
        " ".join([f"PHASE({factor.get(multiple, multiple)}t)", *map(str, key)])
        for key, multiple in circle.items()
    )


def shortened(name: str) -> str:
    """A product of gates, cut after a whole gate if it is long."""
    if len(name) <= _WIDTH or "; " not in name[:_WIDTH]:
        return name
    head = name[:_WIDTH].rpartition("; ")[0]
    return f"{head}; ... ({name.count(';') + 1:,} factors)"


def summary_text(headline: str, rows: Sequence[tuple[str, str]]) -> str:
    """A headline with a line for each of the first generators."""
    return "\n".join([headline, *(f"  {order}: {name}" for order, name in _first(rows))])


def summary_html(headline: str, rows: Sequence[tuple[str, str]], notices: Iterable[str]) -> str:
    """The same as a table for notebooks."""
    body = "".join(
        f"<tr><td>{html.escape(order)}</td><td><code>{html.escape(name)}</code></td></tr>"
        for order, name in _first(rows)
    )
    notes = "".join(f"<p>{html.escape(notice)}</p>" for notice in notices)
    return f"<table><caption>{html.escape(headline)}</caption>{body}</table>{notes}"


def _first(rows: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    first = list(rows[:_SHOWN])
    if len(rows) > _SHOWN:
        first.append((f"and {len(rows) - _SHOWN:,} more", "the JSON form lists them all"))
    return first
