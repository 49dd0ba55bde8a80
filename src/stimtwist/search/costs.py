"""What a gate costs."""

import math
from collections.abc import Mapping
from fractions import Fraction

from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing

UNIT = 1_000_000  # the cost of one T gate
# Non-Clifford gates come first, then multi-qubit gates, then the rest.
_DEFAULTS = {
    "Z": 1,
    "S": 2,
    "T": UNIT,
    "SQRT_T": 2 * UNIT,
    "CZ": 1000,
    "CS": UNIT + 1000,
    "CCZ": UNIT + 1000,
    "H": 1000,
    "WEAK": UNIT + 1000,
}
_KIND = {(1, 2): "Z", (1, 4): "S", (1, 8): "T", (2, 2): "CZ", (2, 4): "CS", (3, 2): "CCZ"}


class Costs:
    """Weights by gate kind, from 'T=1,CCZ=4' or a dict; a T gate weighs 1 unless it is named."""

    def __init__(self, weights: str | Mapping[str, float] | None = None) -> None:
        self.custom = bool(weights)
        self._weights = dict(_DEFAULTS)
        if isinstance(weights, str):
            pairs = [part.partition("=")[::2] for part in weights.split(",") if part.strip()]
        else:
            pairs = [(name, str(weight)) for name, weight in (weights or {}).items()]
        for name, text in pairs:
            try:
                weight = float(text)
            except ValueError:
                weight = math.nan
            if name.strip().upper() not in _DEFAULTS or not 0 <= weight <= 1e6:
                raise InputError(
                    f"Cannot read the cost {name.strip()}={text}.",
                    "Write it like T=1,CCZ=4, with weights from 0 to 1e6 for any of"
                    f" {listing(_DEFAULTS, 20)}.",
                )
            self._weights[name.strip().upper()] = round(weight * UNIT)

    def of(self, turns: Fraction, arity: int, crosses: bool = False) -> int:
        """Gates above the third level all weigh what SQRT_T does."""
        if turns.denominator == 1:
            return 0
        kind = _KIND.get((arity, turns.denominator), "SQRT_T")
        return self._weights[{"CZ": "H", "CS": "WEAK"}.get(kind, kind) if crosses else kind]
