"""The logarithmic score. It needs a density, which stores do not hold, so only the library uses it."""

from dpdd.scoring.rules.rule import Rule

LOG_SCORE = Rule(
    "log_density",
    lambda log_density, truth: -log_density[None],
    lambda means: {"log_score": means[0]},
    {"log_score": ("minus the logarithm of the forecast density at the observation", "1")},
)
