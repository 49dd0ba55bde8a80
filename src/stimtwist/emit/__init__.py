"""Writing results into a circuit: inserted gates, the closing, and annotations."""
