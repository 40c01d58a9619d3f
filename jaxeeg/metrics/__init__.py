"""Scores of denoised segments, and statistics over them. docs/metrics.md defines each."""

from jaxeeg.metrics.scores import evaluate
from jaxeeg.metrics.statistics import kruskal_wallis, paired_test, summarise

__all__ = ["evaluate", "kruskal_wallis", "paired_test", "summarise"]
