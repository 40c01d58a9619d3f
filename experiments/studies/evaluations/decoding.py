"""Left against right motor imagery, by CSP and a linear classifier."""

from collections.abc import Sequence

import numpy as np
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.svm import SVC

from data_builders import evoked
from experiments.reporting.tables import Cell, Table
from experiments.studies.evaluations.common import Cleaners, Findings, band, imagery, p_values


def accuracies(trials: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Of LDA and of an SVM, over ten 80/20 hold-outs. CSP sees only the training trials."""
    scores = []
    for train, test in StratifiedShuffleSplit(10, test_size=0.2, random_state=0).split(
        trials, labels
    ):
        csp = CSP(4, reg=0.01, log=True, rank="full").fit(trials[train], labels[train])
        x = csp.transform(trials)
        classifiers = (LinearDiscriminantAnalysis(), SVC(kernel="linear"))
        scores.append(
            [c.fit(x[train], labels[train]).score(x[test], labels[test]) for c in classifiers]
        )
    return np.mean(scores, 0)


def evaluate(cleaners: Cleaners, people: Sequence[int]) -> Findings:
    rows: list[list[Cell]] = []
    by_person: dict[str, list[float]] = {}
    for name, model in cleaners.items():
        scores = []
        for person in people:
            runs = imagery(model, person)
            trials = [
                evoked.cut(band(raw, 7, 30), at, raw.info["sfreq"], 0.5, 3.5) for raw, at, _ in runs
            ]
            scores.append(
                accuracies(np.concatenate(trials), np.concatenate([run[2] for run in runs]))
            )
        by_person[name] = [float(lda) for lda, _ in scores]
        rows.append([name, *by_person[name], *np.mean(scores, 0).tolist()])
    first = next(iter(cleaners))
    rows = [[*row, p] for row, p in zip(rows, p_values(by_person, first).values(), strict=True)]
    caption = (
        "Accuracy on each eegmmidb person's 45 imagery trials (30 channels, 7 to 30 Hz, four CSP "
        "features, ten 80/20 hold-outs). Chance is 0.5. p is Wilcoxon's, over the people's LDA "
        f"accuracies against {first}, uncorrected."
    )
    columns = ["cleaner", *(f"S{person:03}, LDA" for person in people), "mean, LDA", "mean, SVM"]
    return {"decoding": Table(caption, [*columns, "p"], rows)}, []
