"""The forecast of any stochastic system: estimators, their models, and the laws that they give."""
