"""The public functions and their results, composed from the layers below."""
