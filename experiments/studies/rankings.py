"""The papers' rankings, tried on our results."""

import itertools
from collections import Counter

from experiments.many_runs.outcomes import Outcomes
from experiments.reporting.tables import Row
from experiments.studies import reported
from jaxeeg import metrics

CAPTION = (
    "The papers' rankings, best first, against ours. Each pair of methods that a paper orders gets "
    "a Wilcoxon test on the groups' temporal RRMSE, at p < 0.05 uncorrected."
)


def rows(outcomes: Outcomes, per_level: bool) -> list[Row]:
    """Those for this artifact and this way of training."""
    (artifact,) = outcomes["untouched"].runs[0].tests
    fitting = (r for r in reported.RANKINGS if (r.artifact, r.per_level) == (artifact, per_level))
    return [tried for ranking in fitting if (tried := try_ranking(ranking, outcomes))]


def try_ranking(ranking: reported.Ranking, outcomes: Outcomes) -> Row:
    """How many of its pairs we see too; nothing unless all of its methods were run."""
    methods = [method for tier in ranking.tiers for method in tier]
    if not set(methods) <= set(outcomes):
        return {}
    errors = {method: outcomes[method].scores["rrmse_t"] for method in methods}
    verdicts: Counter[str] = Counter()
    for tiers in itertools.combinations(ranking.tiers, 2):
        for better, worse in itertools.product(*tiers):
            _, p = metrics.paired_test(errors[better], errors[worse], groups=outcomes[worse].groups)
            agrees = errors[better].mean() < errors[worse].mean()
            verdicts["unclear" if p >= 0.05 else "seen" if agrees else "reversed"] += 1
    return {
        "paper": ranking.paper,
        "artifact": ranking.artifact,
        "theirs": " < ".join(", ".join(tier) for tier in ranking.tiers),
        "ours": " < ".join(sorted(methods, key=lambda method: errors[method].mean())),
        **{verdict: verdicts[verdict] for verdict in ("seen", "unclear", "reversed")},
    }
