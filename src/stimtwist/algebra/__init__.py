"""Phase polynomials, their pullback, and linear algebra over finite abelian groups."""
