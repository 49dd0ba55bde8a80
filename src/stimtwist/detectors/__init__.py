"""The detector complex: a basis of histories, logical variables and Pauli frames."""
