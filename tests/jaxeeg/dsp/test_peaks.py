"""Our peaks are SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from jaxeeg.dsp.peaks import find_peaks, shape_of


@given(st.integers(0, 999), st.floats(-2, 2), st.floats(1, 30), st.booleans())
def test_peaks_and_their_shapes(seed, height, distance, flat_tops):
    rng = np.random.default_rng(seed)
    x = np.convolve(rng.normal(size=300), np.ones(3)).repeat(
        rng.integers(1, 2 + 2 * flat_tops, 302)
    )
    expected = signal.find_peaks(x, height, distance=distance)[0]
    np.testing.assert_array_equal(find_peaks(x, height, distance), expected)
    peaks, shapes = signal.find_peaks(x, prominence=0, width=0, wlen=40)
    wanted = np.transpose([shapes[key] for key in ("prominences", "left_ips", "right_ips")])
    np.testing.assert_allclose([shape_of(x, peak, 20) for peak in peaks], wanted)


def test_a_flat_or_empty_signal_has_none():
    assert [len(find_peaks(np.zeros(n), distance=3)) for n in (0, 1, 9)] == [0, 0, 0]
