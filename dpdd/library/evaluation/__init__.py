"""How good a model is, and how much its record leaves uncertain."""
