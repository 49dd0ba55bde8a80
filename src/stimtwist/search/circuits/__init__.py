"""The search on circuits."""
