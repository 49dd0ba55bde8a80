"""pyzx graphs, pictures and plots."""
