"""Scores of denoised segments, and statistics over them. docs/reference/metrics.md defines each."""

from jaxeeg.metrics.scores import evaluate
from jaxeeg.metrics.statistics import holm, kruskal_wallis, mean_difference, paired_test, summarise

__all__ = ["evaluate", "holm", "kruskal_wallis", "mean_difference", "paired_test", "summarise"]
