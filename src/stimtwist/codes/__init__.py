"""CSS codes, lattices and qudit codes, posed as the same problem as a circuit."""
