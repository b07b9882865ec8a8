"""The Koopman modes of a whole ocean. Start at `api.py`."""
