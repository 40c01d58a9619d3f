"""The papers' rankings, tried on our results."""

import itertools
from collections import Counter

from experiments.many_runs.outcomes import Outcomes
from experiments.many_runs.significance import ALPHA
from experiments.reporting.tables import Row
from experiments.studies import reported

CAPTION = (
    "The papers' rankings, best first, against ours. Each pair of methods that a paper orders gets "
    "a t-test of the temporal RRMSE over groups and seeds, at p < 0.05 uncorrected."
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
    errors = {method: outcomes[method].errors for method in methods}
    verdicts: Counter[str] = Counter()
    for tiers in itertools.combinations(ranking.tiers, 2):
        for better, worse in itertools.product(*tiers):
            difference, p = errors[better].minus(errors[worse])
            agrees = difference.mean < 0
            verdicts["unclear" if p >= ALPHA else "seen" if agrees else "reversed"] += 1
    return {
        "paper": ranking.paper,
        "artifact": ranking.artifact,
        "theirs": " < ".join(", ".join(tier) for tier in ranking.tiers),
        "ours": " < ".join(sorted(methods, key=lambda method: errors[method].by_seed.mean())),
        **{verdict: verdicts[verdict] for verdict in ("seen", "unclear", "reversed")},
    }
