"""The ansatz, the search for valid gates, and the check of gates already present."""
