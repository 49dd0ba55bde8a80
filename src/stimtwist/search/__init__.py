"""The ansatz, the search for valid gates, and cheap representatives of them."""
