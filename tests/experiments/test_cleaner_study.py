"""The cleaner's benchmark: its measures on outputs whose score is known, and its cases."""

import numpy as np
import pytest

from data_builders import brain_events, people
from data_builders.splits import SPLITS
from experiments.studies.cleaner import cases, measures, peers, study
from tests import scenes
from tests.scenes import BLINKS, BRAIN

CLEAN = measures.Signal(BRAIN, scenes.NAMES, scenes.SFREQ)


def test_every_measure_sees_a_halved_signal():
    spikes, blinking = scenes.event(brain_events.spike, "T7"), CLEAN.plus(BLINKS)
    halves = [
        measures.error(BRAIN / 2, CLEAN),
        measures.erp_change(BRAIN / 2, CLEAN),
        measures.event_kept(BRAIN + spikes / 2, CLEAN, spikes),
        measures.band_kept(BRAIN / 2, CLEAN, 1, 14) ** 0.5,
        measures.seizure_kept(BRAIN / 2, CLEAN, 100),
        measures.blink_left(blinking.data / 2, blinking, np.eye(19)[0]),
        *measures.difference_wave(BRAIN, BRAIN / 2, np.arange(19) % 2 == 0, scenes.SFREQ),
    ]
    assert halves == pytest.approx([0.5] * len(halves))
    assert measures.blink_left(BRAIN, CLEAN, np.eye(19)[0]) is None


def test_a_seizures_score_ignores_the_eyes_field():
    blinks = np.outer(CLEAN.montage.blink_topography(), BLINKS[0])
    assert measures.seizure_kept(BRAIN, CLEAN.plus(blinks), 0) == pytest.approx(1, abs=1e-4)


def test_asr_removes_bursts_without_delay():
    noisy = CLEAN.pick(scenes.NAMES[:12]).plus(3 * scenes.CLENCHES[:12] * (scenes.TIME > 25))
    clean = CLEAN.pick(noisy.names)
    assert measures.error(peers.asr(noisy), clean) < 0.6 * measures.error(noisy.data, clean)


def test_no_person_is_in_two_splits(data_dir):
    for files in (people.children_files, people.muse_cueing_files, people.anaesthesia_files):
        assert len({f for split in SPLITS for f in files(split)}) == sum(
            map(len, map(files, SPLITS))
        )
    for source in ("siena", "chbmit"):
        everyone = [person for split in people.PEOPLE[source].values() for person in split]
        assert len(set(everyone)) == len(everyone) == len(list((data_dir / source).glob("*/")))


def test_the_real_cases_score_a_cleaner_that_halves(data_dir):
    found = [*cases.real_brain_activity("validation"), *cases.real_blinks("validation")]
    scores = study.score(lambda signal: signal.data / 2, found)
    assert len(scores) == 12
    for row, by_person in scores.items():
        expected = 0.25 if "power" in row else 0.5
        assert np.concatenate(list(by_person.values())) == pytest.approx(expected)
