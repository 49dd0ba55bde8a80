"""Faults and their places, in words."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stimtwist.faults.channels import Fault


def describe_place(line: int, tick: int) -> str:
    return (f"line {line}" if line else "an inserted gate") + (
        f", tick {tick}" if tick >= 0 else ""
    )


def describe_fault(fault: "Fault") -> str:
    pairs = zip(fault.pauli, fault.qubits, strict=False)
    what = "*".join(f"{pauli}{qubit}" for pauli, qubit in pairs if pauli != "I")
    if not what:
        what = "a wrong result" + "".join(f" on qubit {qubit}" for qubit in fault.qubits[:1])
    return f"{what} at {describe_place(fault.line, fault.tick)}"
