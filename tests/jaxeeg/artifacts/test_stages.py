"""Each stage finds its own kind, and takes nothing of what only looks like it."""

from functools import partial

import numpy as np
import pytest
from scipy import signal

from data_builders import brain_events, contamination
from jaxeeg.artifacts.electrode.missing import prediction_errors
from jaxeeg.artifacts.electrode.stage import BadElectrodes
from jaxeeg.artifacts.eye.stage import Eyes
from jaxeeg.artifacts.heart.stage import Heart
from jaxeeg.artifacts.kinds import DEFAULT_KINDS, stage_of
from jaxeeg.artifacts.mains import LineNoise
from jaxeeg.artifacts.muscle import rhythms
from jaxeeg.artifacts.muscle.stage import Muscle
from jaxeeg.channels.head_model import Montage
from tests import scenes
from tests.helpers import relative
from tests.scenes import BRAIN, MONTAGE, NAMES, SFREQ, TIME, block, field, found_by, share

SPIKES = scenes.event(brain_events.spike, "F7 T7")
muscle_in, heart_in, eyes_in, faults_in = (
    partial(found_by, stage) for stage in (Muscle, Heart, Eyes, BadElectrodes)
)


def rhythms_in(x):
    return rhythms.lasting(block(x).x, SFREQ) / 1e5


@pytest.mark.parametrize("kind", DEFAULT_KINDS)
def test_no_stage_finds_anything_in_clean_eeg(kind):
    assert not found_by(stage_of(kind), BRAIN).any()


def test_line_noise_goes_and_a_flicker_response_beside_it_stays():
    x = BRAIN + scenes.HUM + 5e-6 * np.sin(2 * np.pi * 45 * TIME)
    assert LineNoise.fit(block(x)).frequencies == [50]
    assert relative(found_by(LineNoise, x), scenes.HUM) < 0.15


def test_the_eyes_found_while_fitting_are_those_that_a_later_estimate_finds():
    own = block(BRAIN + scenes.BLINKS)
    np.testing.assert_allclose(
        Eyes.fit(own).estimate(own), 1e5 * eyes_in(BRAIN + scenes.BLINKS), atol=1e-3
    )


@pytest.mark.parametrize(("artifact", "left"), [(scenes.CLENCHES, 0.25), (scenes.TONE, 0.45)])
def test_muscle_is_found(artifact, left):
    assert relative(muscle_in(BRAIN + artifact), artifact) < left


@pytest.mark.parametrize(
    "brain",
    [
        SPIKES,
        scenes.event(brain_events.spike_and_wave, "Fz", 1.2),
        np.outer(field("O1 O2"), 15e-6 * np.sin(2 * np.pi * 40 * TIME)),
        np.outer(field("C3"), 30e-6 * np.sin(2 * np.pi * 32 * TIME) * (TIME % 10 < 2)),
    ],
    ids=["spikes", "spike-and-wave", "40 Hz flicker", "bursts of a fast rhythm"],
)
def test_what_is_fast_but_not_broadband_is_no_muscle(brain):
    assert abs(share(brain, muscle_in(BRAIN + brain))) < 0.03


def test_a_seizure_under_muscle_stays():
    seizure = np.outer(field("T7"), 100e-6 * np.sin(2 * np.pi * 5 * TIME) * (TIME > 25))
    assert share(seizure, muscle_in(BRAIN + seizure + scenes.CLENCHES)) < 0.05


def test_a_seizure_stays_in_a_lone_channel_with_muscle():
    """There only its rhythm tells it apart."""
    seizure = 30e-6 * signal.chirp(TIME, 7, TIME[-1], 4)[None]
    clench = 60e-6 * scenes.rng().standard_normal(seizure.shape) * (TIME % 10 < 6)
    assert share(seizure, muscle_in(BRAIN[[7]] + seizure + clench, Montage.unknown(1))) < 0.03


def test_only_what_is_narrow_and_lasts_is_a_rhythm():
    rhythm = np.outer(field("T7"), 100e-6 * signal.chirp(TIME, 7, TIME[-1], 4))
    assert share(rhythm, rhythms_in(BRAIN + rhythm)) > 0.8
    bursts = 1e-4 * scenes.rng().standard_normal(BRAIN.shape) * (TIME % 5 < 1)
    assert share(bursts, rhythms_in(bursts + 1e-2 * BRAIN)) < 1e-3


@pytest.mark.parametrize(
    "montage", [MONTAGE, Montage.unknown(len(NAMES))], ids=["placed", "unplaced"]
)
def test_a_heartbeat_is_found_among_blinks(montage):
    assert relative(heart_in(BRAIN + scenes.BLINKS + scenes.HEART, montage), scenes.HEART) < 0.5


def test_only_what_keeps_an_ecg_channels_pace_is_the_heart():
    assert relative(heart_in(BRAIN + scenes.HEART, ecg=scenes.ECG[None]), scenes.HEART) < 0.5
    assert not heart_in(BRAIN + scenes.HEART[:, ::-1], ecg=scenes.ECG[None]).any()


@pytest.mark.parametrize(
    ("site", "width", "gap"),
    [("T7", 0.6, 1.0), ("C3 T7", 1.0, 0.9), ("Fz", 1.5, 0.7), ("Fz", 1.2, 0.33)],
)
@pytest.mark.parametrize("seed", range(3))
def test_periodic_discharges_are_no_heartbeat(site, width, gap, seed):
    wave = scenes.repeat(brain_events.spike(scenes.rng(seed), SFREQ), np.arange(0, 40, gap))
    assert not heart_in(BRAIN + np.outer(field(site, width), 100e-6 * wave)).any()


@pytest.mark.parametrize(
    "montage", [MONTAGE, Montage.unknown(len(NAMES))], ids=["placed", "unplaced"]
)
def test_blinks_and_reading_are_found(montage):
    for artifact, left in (
        (scenes.BLINKS, 0.12),
        (contamination.reading(scenes.rng(), *scenes.LAYOUT), 0.3),
    ):
        assert relative(eyes_in(BRAIN + artifact, montage), artifact) < left


@pytest.mark.parametrize(
    ("wave", "site", "width"),
    [
        (brain_events.spike, "F7 T7", 0.6),
        (brain_events.spike, "F7", 0.5),
        (brain_events.spike, "F3", 0.5),
        (brain_events.spike_and_wave, "Fz AFz", 1.2),
        (brain_events.k_complex, "Fz", 1.2),
        (brain_events.slow_waves, "AFz", 1.2),
        (brain_events.rhythmic_seizure, "F8", 0.6),
        (lambda rng, sfreq: np.hanning(100), "Cz", 0.8),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_brain_events_among_blinks_are_not_the_eyes(wave, site, width):
    brain = scenes.event(wave, site, width)
    found = eyes_in(BRAIN + scenes.BLINKS + brain)
    assert share(brain, found - scenes.BLINKS) < 0.05
    assert share(scenes.BLINKS, found) > 0.8


def test_temporal_spikes_stay_while_the_eyes_read():
    reading = contamination.reading(scenes.rng(), *scenes.LAYOUT)
    found = eyes_in(BRAIN + reading + SPIKES)
    assert share(SPIKES, found - reading) < 0.1
    assert share(reading, found) > 0.8


@pytest.mark.parametrize("reference", [np.eye(19), np.eye(19) - 1 / 19], ids=["own", "average"])
def test_a_loose_electrode_is_rebuilt(reference):
    fault = reference @ scenes.LOOSE
    assert relative(faults_in(reference @ BRAIN + fault), fault) < 0.15


def test_a_pop_goes_but_not_a_spike_or_a_rhythm_at_one_electrode():
    alone = np.eye(len(NAMES))[NAMES.index("C3")]
    pop = np.outer(alone, 400e-6 * scenes.repeat(np.exp(-TIME[:512] / 0.2), [10, 25]))
    assert relative(faults_in(BRAIN + pop), pop) < 0.3
    rhythm = np.outer(alone, 150e-6 * scenes.repeat(np.hanning(768) * np.sin(25 * TIME[:768]), [9]))
    for brain in (rhythm, 3 * SPIKES):
        assert share(brain, faults_in(BRAIN + brain)) < 0.02


def test_a_clipped_blink_is_completed_from_the_other_channels():
    whole = block(BRAIN + scenes.BLINKS)
    limit = 0.7 * whole.x[0].max()
    clipped = (whole.x > limit) & (np.arange(len(NAMES)) == 0)[:, None]
    cut = whole.minus((whole.x - limit) * clipped)
    missing, cut_off = prediction_errors(cut, np.zeros_like(clipped), clipped)
    assert not missing.any()
    assert relative(cut_off, cut.x - whole.x) < 0.7
