"""The experiments of the paper, and speed."""
