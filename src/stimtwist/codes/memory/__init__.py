"""Memory circuits for any CSS code."""
