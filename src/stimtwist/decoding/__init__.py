"""Error models for decoders, and their predictions."""
