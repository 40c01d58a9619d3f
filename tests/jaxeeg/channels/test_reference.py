import mne
import numpy as np
import pytest

from jaxeeg.channels.reference import flat_references
from jaxeeg.signals.info import state_reference
from tests.scenes import NAMES, PLACES, SFREQ, rng

# Sources all over the scalp, each of which reaches the electrodes near it.
_SOURCES = rng().normal(size=(200, 3))
_SOURCES /= np.linalg.norm(_SOURCES, axis=1, keepdims=True)
EEG = np.exp(2 * (PLACES @ _SOURCES.T - 1)) @ rng(1).normal(0, 1e-5, (200, 2000))


def references(x, flat, names=NAMES, stated=None):
    raw = mne.io.RawArray(x, mne.create_info(names, SFREQ, "eeg"), verbose="error")
    if stated:
        state_reference(raw.info, stated)
    found = flat_references(raw, [names.index(name) for name in flat], range(len(names)))
    return [names[i] for i in found]


def with_flat(x, name, level=0.0):
    return np.where(np.equal(NAMES, name)[:, None], level, x)


@pytest.mark.parametrize("name", ["Cz", "O1"])
def test_amplitudes_tell_the_reference_from_a_failed_electrode(name):
    referenced = EEG - EEG[NAMES.index(name)]
    assert references(with_flat(referenced, "F3"), ["F3", name]) == [name]
    assert references(with_flat(referenced, name, 1e-3), [name]) == []
    assert references(with_flat(EEG - EEG[NAMES.index("Fp2")], "T7"), ["T7"]) == []


def test_what_the_recording_states_goes_first():
    assert references(with_flat(EEG, "T7"), ["T7"], stated="placed on T3") == ["T7"]
    assert references(EEG - EEG[NAMES.index("Cz")], ["Cz"], stated="common average") == []
    assert references(with_flat(EEG, "O2"), ["REF"], [*NAMES[:-1], "REF"]) == ["REF"]
