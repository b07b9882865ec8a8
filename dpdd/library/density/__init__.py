"""From an initial density to expectations of the basis, and from those back to a density."""
