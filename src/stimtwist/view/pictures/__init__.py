"""Pictures of circuits and of their graphs."""
