"""Movement, poor electrodes and stray fields go, and what only resembles them stays."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

import jaxeeg
from data_builders import brain_events, disturbances, simulator
from jaxeeg.artifacts.electrode.stage import BadElectrodes
from jaxeeg.artifacts.heart.stage import Heart
from jaxeeg.artifacts.mains import LineNoise
from jaxeeg.artifacts.movement import Movement
from jaxeeg.artifacts.muscle.stage import Muscle
from jaxeeg.artifacts.other import Other
from jaxeeg.channels.head_model import Montage
from jaxeeg.channels.positions import standard_positions
from tests import scenes
from tests.helpers import relative
from tests.scenes import BRAIN, LAYOUT, NAMES, PLACES, SFREQ, TIME, field, found_by, rng, share

BURST = np.exp(-(((TIME - 20) / 1.5) ** 4))
SLOW = signal.sosfiltfilt(
    signal.butter(2, (1, 5), "band", fs=SFREQ, output="sos"), rng(8).normal(size=BRAIN.shape)
)
SLOW *= 100e-6 / SLOW.std()
SMOOTH_WAVE = np.outer(field("Fz", 1.0), 2 * SLOW[0] * BURST)
SEIZURE = np.outer(field("T7"), 150e-6 * signal.chirp(TIME, 7, 40, 3) * (TIME > 15))


@pytest.mark.parametrize(
    "artifact",
    [
        SLOW * BURST,
        np.ones((19, 1)) * SLOW[0] * BURST,
        np.outer(PLACES[:, 0] < -0.1, 2 * SLOW[0] * BURST),
    ],
    ids=["each electrode its own", "the reference", "one ear"],
)
def test_movement_goes_where_no_brain_could_make_it(artifact):
    assert relative(found_by(Movement, BRAIN + artifact), artifact) < 0.4


def test_a_smooth_wave_goes_only_if_a_sensor_moves_with_it():
    gyroscope = rng(9).normal(size=(1, len(TIME))).astype(np.float32)
    assert not found_by(Movement, BRAIN + SMOOTH_WAVE, motion=gyroscope).any()
    moving = gyroscope * (1 + 30 * BURST).astype(np.float32)
    assert share(SMOOTH_WAVE, found_by(Movement, BRAIN + SMOOTH_WAVE, motion=moving)) > 0.85


def test_a_seizure_that_brings_movement_is_left_whole():
    convulsion = 3 * SLOW * (TIME > 22)
    assert not found_by(Movement, BRAIN + SEIZURE + convulsion).any()


def test_a_k_complex_under_a_reference_at_cz_is_no_movement():
    event = scenes.event(brain_events.k_complex, "Cz", 0.6)
    others = np.array(NAMES) != "Cz"
    brain, wave = ((x - x[~others])[others] for x in (BRAIN, event))
    montage = Montage(PLACES[others], np.full((18, 3), np.nan))
    assert share(wave, found_by(Movement, brain + wave, montage)) < 0.01


def test_chewing_goes_with_its_slow_wave():
    chewing = disturbances.chewing(rng(), simulator.muscle_tone(rng(), 40, 512, SFREQ), *LAYOUT)
    cleaned = jaxeeg.clean(BRAIN + chewing, SFREQ, ch_names=NAMES)
    assert relative(BRAIN + chewing - cleaned, chewing) < 0.45


def test_a_trace_of_muscle_does_not_make_a_slow_burst_chewing():
    burst = np.outer(field("T7", 1.0), 2 * SLOW[0] * BURST)
    bites = np.maximum(np.sin(2 * np.pi * 1.5 * TIME), 0) * rng().normal(size=len(TIME))
    trace = np.outer(field("T7", 1.0), 0.05 * bites * BURST).astype(np.float32)
    block = replace(scenes.block(BRAIN + burst), removed={"muscle": trace})
    assert not Movement.fit(block).estimate(block).any()


@pytest.mark.parametrize(
    "artifact", [SMOOTH_WAVE, disturbances.walking(rng(), *LAYOUT)], ids=["a wave", "walking"]
)
def test_thorough_needs_no_evidence_but_size(artifact):
    assert relative(found_by(Other, BRAIN + artifact), artifact) < 0.3


def test_a_swing_to_the_amplifiers_limit_goes_and_a_dropout_stays():
    x = np.clip(BRAIN + 8e-3 * np.sin(2 * np.pi * 0.5 * TIME) * BURST, -3e-3, 3e-3)
    x[:, 5 * SFREQ : 6 * SFREQ] = -3e-3
    cleaned, later = jaxeeg.clean(x, SFREQ, ch_names=NAMES, thorough=True), TIME > 10
    np.testing.assert_array_equal(cleaned[:, 5 * SFREQ : 6 * SFREQ], -3e-3)
    assert cleaned[:, later].std() < 0.2 * x[:, later].std()


def test_thorough_keeps_calm_eeg_alpha_bursts_and_a_p300():
    assert not found_by(Other, BRAIN).any()
    alpha = np.outer(field("O1 O2"), 60e-6 * np.sin(2 * np.pi * 10 * TIME) * BURST)
    p300 = np.outer(field("Pz", 1.0), 15e-6 * scenes.repeat(np.hanning(100), range(1, 39, 3)))
    for brain in (alpha, p300):
        assert share(brain, found_by(Other, BRAIN + brain)) < 0.02


def test_thorough_is_asked_for_and_says_what_it_risks():
    x = BRAIN + SMOOTH_WAVE
    usual, thorough = (jaxeeg.separate(x, SFREQ, ch_names=NAMES, thorough=t) for t in (False, True))
    assert list(thorough.removed) == [*usual.removed, "other"]
    np.testing.assert_allclose(
        thorough.cleaned + thorough.removed["other"], usual.cleaned, atol=1e-9
    )
    said = ["seizures" in " ".join(result.summary()["notes"]) for result in (usual, thorough)]
    assert said == [False, True]


def test_a_channel_with_only_amplifier_noise_is_interpolated():
    x, cz = BRAIN.copy(), NAMES.index("Cz")
    x[cz] = rng(9).normal(0, 2e-6, len(TIME))
    found = found_by(BadElectrodes, x)
    assert np.flatnonzero(found.any(1)).tolist() == [cz]
    assert np.corrcoef((x - found)[cz], BRAIN[cz])[0, 1] > 0.5


def test_a_loose_electrode_goes_from_both_its_bipolar_channels():
    chains = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F8 T8 P8 O2", "Fp2 F4 C4 P4 O2")
    ends = list(zip(*(pair for chain in chains for pair in pairwise(chain.split())), strict=True))
    first, second = (np.eye(19)[[NAMES.index(name) for name in end]] for end in ends)
    fault = np.outer((first - second)[:, NAMES.index("C3")], scenes.LOOSE.sum(0))
    montage = Montage(*map(standard_positions, ends))
    assert relative(found_by(BadElectrodes, (first - second) @ BRAIN + fault, montage), fault) < 0.2


def test_an_irregular_heartbeat_goes_but_not_irregular_spikes():
    heart = disturbances.irregular_heartbeat(rng(), *LAYOUT)
    assert relative(found_by(Heart, BRAIN + heart), heart - heart.mean(1, keepdims=True)) < 0.35
    assert not found_by(Heart, BRAIN + np.outer(field("T7"), 2 * heart[NAMES.index("T8")])).any()


def test_a_railways_line_goes_but_not_a_flicker_response_at_its_frequency():
    line = disturbances.railway_line(rng(), *LAYOUT)
    assert relative(found_by(LineNoise, BRAIN + line), line) < 0.3
    flicker = np.outer(field("O1 O2"), 10e-6 * np.sin(2 * np.pi * 100 / 6 * TIME))
    assert not found_by(LineNoise, BRAIN + flicker).any()


@pytest.mark.parametrize(("sfreq", "grid"), [(128, 50), (128, 60), (125, 50)])
def test_a_harmonic_goes_where_it_folds_to(sfreq, grid):
    brain = BRAIN[:4, ::2]
    t = np.arange(brain.shape[1]) / sfreq
    line, folded = (np.sin(2 * np.pi * n * (grid + 0.02) * t) * np.ones((4, 1)) for n in (1, 2))
    cleaned = jaxeeg.clean(brain + 30e-6 * line + 10e-6 * folded, sfreq, remove="mains")
    assert share(10e-6 * folded, cleaned - brain) < 0.25


@pytest.mark.parametrize(
    "brain",
    [
        0.4 * scenes.event(brain_events.fast_onset, "T7", 0.5),
        0.4 * scenes.event(brain_events.gamma_burst, "O1 O2", 0.8),
        np.outer(field("C3", 0.35), 20e-6 * brain_events.band_noise(rng(), 40, SFREQ, 26, 5)),
    ],
    ids=["a seizure's fast onset", "gamma bursts", "beta over a skull defect"],
)
def test_narrow_or_smooth_fast_activity_stays(brain):
    for stage in (Muscle, BadElectrodes):
        assert share(brain, found_by(stage, BRAIN + brain)) < 0.05
