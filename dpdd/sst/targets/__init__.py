"""Users' own places. Each is a weighted mean of cells, and is forecast from theirs with no fit of its own."""
