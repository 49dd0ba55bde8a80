"""The search on finite codes, lattices and qudits."""
