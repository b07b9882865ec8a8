"""What the ocean and the SDE benchmarks both run: EDMD, the operator, its spectrum, and dictionaries."""
