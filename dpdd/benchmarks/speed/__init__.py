"""Speed and memory, as ratios of what is measured side by side in one run."""

from dpdd.benchmarks.speed.comparisons import run

__all__ = ["run"]
