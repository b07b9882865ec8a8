"""Score any forecast distribution against observations and baselines."""
