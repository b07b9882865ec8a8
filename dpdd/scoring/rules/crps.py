"""The continuous ranked probability score."""

from dpdd.core.quantile_score import crps
from dpdd.scoring.rules.rule import Rule

CRPS = Rule(
    "quantiles",
    lambda quantiles, truth: crps(quantiles, truth.observed)[None],
    lambda means: {"crps": means[0]},
    {"crps": ("continuous ranked probability score", "K")},
    is_loss=True,
)
