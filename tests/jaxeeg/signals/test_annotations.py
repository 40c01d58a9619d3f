import mne
import numpy as np
import pytest

from jaxeeg.signals.annotations import bad_stretches, boundaries
from jaxeeg.signals.raw import missing_samples


def annotated(samples, lengths, texts):
    info = mne.create_info(2, 250, "eeg")
    raw = mne.io.RawArray(np.zeros((2, 10_000)), info, first_samp=333, verbose="error")
    return raw.set_annotations(
        mne.Annotations(np.divide(samples, 250), np.divide(lengths, 250), texts)
    )


@pytest.mark.parametrize(
    "text",
    ["boundary", "-99", "EDGE boundary", "BAD boundary", "New Segment/", "DC Correction/"],
)
def test_a_boundary_halfway_between_samples_is_cut_at_the_later(text):
    samples = np.arange(7000, 7008)
    for early in (0, 0.5):
        assert boundaries(annotated(samples - early, 40, text)) == list(samples)


def test_a_skip_has_two_boundaries_and_the_ends_and_other_events_none():
    texts = ["boundary", "BAD_ACQ_SKIP", "edgewise", "BAD_x", "Bad Interval/", "BAD_gap"]
    raw = annotated([0, 100, 300, 400, 600, 900], [0, 50, 9, 20, 5, 0], texts)
    assert boundaries(raw) == [100, 150]
    assert bad_stretches(raw).tolist() == [[100, 150], [400, 420], [600, 605]]
    assert bad_stretches(annotated([], [], [])).shape == (0, 2)


def test_a_sample_is_missing_only_where_all_picks_lack_it():
    raw = annotated([], [], [])
    raw[0, 10:20], raw[1, 15:30] = np.nan, np.inf
    assert list(np.flatnonzero(missing_samples(raw, np.arange(2)))) == list(range(15, 20))
