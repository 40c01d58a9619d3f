"""`jaxeeg.LiveCleaner` on simulated scenes."""

import gc
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import jaxeeg
from data_builders import brain_events
from jaxeeg.live import learning
from jaxeeg.live.relay import Relay, Status
from tests import scenes
from tests.helpers import noise, relative
from tests.scenes import BLINKS, BRAIN, CLENCHES, NAMES, SFREQ, share

NOISY = BRAIN + BLINKS + CLENCHES
LATE = np.s_[:, 20 * SFREQ : 39 * SFREQ]


@pytest.fixture(scope="module")
def fitted():
    return jaxeeg.Cleaner(SFREQ, ch_names=NAMES).fit(NOISY + scenes.HEART + scenes.HUM)


def aligned(live, x):
    return np.roll(live.process(x), -live.delay, 1)


@pytest.fixture(scope="module")
def output():
    return aligned(jaxeeg.LiveCleaner(SFREQ, NAMES), NOISY)


def test_it_passes_the_signal_at_first_and_then_cleans_it(output):
    np.testing.assert_array_equal(output[:, : 7 * SFREQ], NOISY[:, : 7 * SFREQ])
    assert relative(output[LATE], BRAIN[LATE]) < 0.3 * relative(NOISY[LATE], BRAIN[LATE])


@pytest.mark.parametrize("sfreq", [50, 125, 160, 256, 333.3, 500, 2048])
def test_the_delay_is_as_stated_and_at_most_125_ms(sfreq):
    live, x = jaxeeg.LiveCleaner(sfreq), noise(2, 700).astype(np.float32)
    y = live.process(x)
    np.testing.assert_array_equal(y[:, live.delay :], x[:, : -live.delay])
    assert (y.dtype, live.delay / sfreq <= 0.125) == (np.float32, True)


def test_the_output_does_not_depend_on_the_chunks_sizes(output):
    live, length = jaxeeg.LiveCleaner(SFREQ, NAMES), 16 * SFREQ
    cuts = np.cumsum(scenes.rng().choice([0, 1, 1, 1, 7, 16, 100], 400))
    chunks = np.split(NOISY[:, :length], cuts[cuts < length], 1)
    outputs = [live.process(chunk) for chunk in chunks]
    assert [y.shape for y in outputs] == [x.shape for x in chunks]
    np.testing.assert_array_equal(
        np.hstack(outputs)[:, live.delay :], output[:, : length - live.delay]
    )
    assert (output[:, : length - live.delay] != NOISY[:, : length - live.delay]).any()


def test_no_sample_depends_on_input_later_than_the_delay(output):
    live, change = jaxeeg.LiveCleaner(SFREQ, NAMES), round(14.4 * SFREQ)  # within a blink
    x = NOISY[:, : 16 * SFREQ].copy()
    x[:, change:] *= -3
    differs = np.flatnonzero((aligned(live, x) != output[:, : x.shape[1]]).any(0))
    assert change - live.delay <= differs[0] < change


def test_clean_eeg_and_brain_events_stay(fitted):
    assert relative(aligned(jaxeeg.LiveCleaner(SFREQ, NAMES), BRAIN)[LATE], BRAIN[LATE]) < 0.01
    for wave, site in ((brain_events.spike, "F7 T7"), (brain_events.k_complex, "Cz")):
        event = scenes.event(wave, site)
        live = jaxeeg.LiveCleaner(SFREQ, start_from=fitted, remove=["eye", "muscle"])
        assert share(event, aligned(live, BRAIN + BLINKS + event) - BRAIN) > 0.9


@pytest.mark.parametrize("kind", ["eye", "muscle", "heart", "mains"])
def test_from_a_fitted_cleaner_each_kind_goes_at_once_and_alone(fitted, kind):
    parts = {"eye": BLINKS, "muscle": CLENCHES, "heart": scenes.HEART, "mains": scenes.HUM}
    x = (BRAIN + sum(parts.values()))[:, : 8 * SFREQ]
    live = jaxeeg.LiveCleaner(SFREQ, start_from=fitted, remove=[kind])
    removed = (x - aligned(live, x))[:, : 7 * SFREQ]
    for name, part in parts.items():
        taken = share(part[:, : 7 * SFREQ], removed)
        assert taken > (0.3 if kind == "heart" else 0.7) if name == kind else abs(taken) < 0.15
    assert set(live.removing) == {kind}


def test_strength_scales_it_and_other_channels_are_only_delayed(fitted):
    x = np.vstack([BLINKS[0], NOISY])[:, : 5 * SFREQ]
    whole, half = (
        aligned(jaxeeg.LiveCleaner(SFREQ, ["EOG", *NAMES], strength=s, start_from=fitted), x)
        for s in (1, 0.5)
    )
    np.testing.assert_array_equal(whole[0, :1000], x[0, :1000])
    np.testing.assert_allclose(half[:, :1000], (x + whole)[:, :1000] / 2, atol=1e-12)


def test_one_channel_is_enough_and_its_neighbour_is_spared_by_name():
    x = np.array([(BRAIN + BLINKS)[0], BLINKS[0]]) * 1e6 + 4000
    y = aligned(jaxeeg.LiveCleaner(SFREQ, ["Fp1", "VEOG"]), x)[LATE]
    np.testing.assert_array_equal(y[1], x[LATE][1])
    assert share(BLINKS[LATE][0], (x[LATE] - y)[0] / 1e6) > 0.7


@pytest.mark.parametrize("fault", ["NaN", "dropped", "flat", "railed"])
def test_a_fault_does_no_lasting_harm(output, fault):
    x, span = NOISY.copy(), np.s_[12 * SFREQ + 3 : 16 * SFREQ]
    match fault:
        case "NaN":
            x[:, span], x[3, 17 * SFREQ] = np.nan, np.inf
        case "dropped":
            x[:, : span.stop] = np.roll(x[:, : span.stop], 100, 1) + 1e-3
        case "flat":
            x[0, span] = 0
        case "railed":
            x[1, span] = 0.187
    y = aligned(jaxeeg.LiveCleaner(SFREQ, NAMES), x)
    np.testing.assert_array_equal(np.isfinite(y), np.isfinite(x))
    assert relative(y[LATE], BRAIN[LATE]) < 1.4 * relative(output[LATE], BRAIN[LATE])


def bytes_held():
    gc.collect()
    # Python's attribute cache keeps thousands of names alive, more or fewer by their addresses.
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    return tracemalloc.get_traced_memory()[0]


@pytest.mark.slow
def test_memory_does_not_grow_from_one_fit_to_the_next(monkeypatch):
    gc.collect()  # which ends the threads of earlier cleaners, whose last fit would be counted
    for thread in threading.enumerate():
        if thread.name.startswith("jaxeeg-live"):
            thread.join(10)
    for name, seconds in {"_MEMORY_SECONDS": 6, "_SLOWEST_SECONDS": 2, "_FIT_SECONDS": 1}.items():
        monkeypatch.setattr(learning, name, seconds)
    live, held, known = jaxeeg.LiveCleaner(SFREQ, NAMES[:2]), [], None
    live.process(NOISY[:2, : 10 * SFREQ])
    tracemalloc.start()
    for chunk in np.split(NOISY[:2, 10 * SFREQ : 30 * SFREQ], 40, 1):
        live.process(chunk)
        if live._engine._known is not known:  # a fit has just ended, and none is running
            known = live._engine._known
            held.append(bytes_held())
    tracemalloc.stop()
    assert len(held) >= 8
    assert held[-1] - held[3] < 2 * 6 * SFREQ * 8  # less than one fit's signal


def test_thorough_removes_a_jolt_live_and_keeps_a_burst_of_alpha(fitted):
    burst, x = np.exp(-(((scenes.TIME - 5) / 1.5) ** 4))[: 9 * SFREQ], BRAIN[:, : 9 * SFREQ]
    jolt, alpha = (
        np.outer(
            scenes.field(site), size * burst * np.sin(2 * np.pi * hertz * scenes.TIME[: len(burst)])
        )
        for site, size, hertz in (("C3", 400e-6, 2), ("O1", 50e-6, 10))
    )
    for added, kept in ((jolt, (-0.05, 0.25)), (alpha, (0.95, 1.05))):
        live = jaxeeg.LiveCleaner(SFREQ, start_from=fitted, remove="other")
        assert kept[0] < share(added, aligned(live, x + added) - x) < kept[1]
    with pytest.raises(jaxeeg.JaxeegError, match="live delay"):
        jaxeeg.LiveCleaner(SFREQ, remove="movement")


def test_bad_input_is_named(fitted):
    with pytest.raises(jaxeeg.JaxeegError, match=r"\(2, samples\).*transposed"):
        jaxeeg.LiveCleaner(250, ["Fp1", "Cz"]).process(np.zeros((10, 2)))
    with pytest.raises(jaxeeg.JaxeegError, match="fitted at 256 Hz"):
        jaxeeg.LiveCleaner(250, start_from=fitted)
    with pytest.raises(jaxeeg.JaxeegError, match="No EEG"):
        jaxeeg.LiveCleaner(250, ["ECG"])


def test_samples_keep_their_stamps_across_a_break():
    cleaner = jaxeeg.LiveCleaner(100, ["Fp1"])
    relay, stamps = Relay(cleaner, 1), np.r_[0:150, 400:500] / 100
    sent = [relay.process(part[None], part) for part in np.array_split(stamps, 7)] + [relay.flush()]
    for returned in map(np.hstack, zip(*sent, strict=True)):
        np.testing.assert_array_equal(returned.ravel(), stamps)
    assert not relay.flush()[1].size


def test_the_status_line_gives_rate_and_lag_and_warns():
    status = Status(jaxeeg.LiveCleaner(100, ["Fp1"]))
    for now in np.arange(1, 9, 0.1):
        status.sent(np.full(10, now - 0.12), now)
    assert status.line(now, 0) == "100 Hz, lag 120 ms, still learning"
    assert "falling behind by 2.5 s" in status.line(now, 2.5)
    assert status.line(now + 2, 0) == "waiting for the source"
