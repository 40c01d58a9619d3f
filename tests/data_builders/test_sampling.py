import numpy as np
import pytest

from data_builders.sampling import stored, with_mild
from jaxeeg.training.data import Pairs, TrainingData
from tests.helpers import noise


@pytest.mark.parametrize("channels", [1, 3])
def test_mild_windows_are_clean_or_have_less_of_the_same_artifact(channels):
    clean, artifact = noise(2, 400, 64, channels)
    pairs = Pairs(clean + artifact, clean)
    given = TrainingData(stored(pairs), len(pairs), pairs)
    mild = with_mild(given, 0.4)
    np.testing.assert_array_equal(mild.sample(0, 3, 400), mild.sample(0, 3, 400))
    for old, new in ((given.sample(0, 3, 400), mild.sample(0, 3, 400)), (pairs, mild.validation)):
        before, after = (np.asarray(x.noisy - x.clean) for x in (old, new))
        changed = np.any(old.noisy != new.noisy, (1, 2))
        assert changed.mean() == pytest.approx(0.4, abs=0.08)
        assert np.all(after == 0, (1, 2)).mean() == pytest.approx(0.2, abs=0.06)
        np.testing.assert_allclose(new.noisy[changed].std((1, 2)), 1, rtol=1e-4)
        # Over the EEG's size, each artifact is the old one times a gain of at most 1.
        before, after = (
            a / x.clean.std((1, 2), keepdims=True) for a, x in ((before, old), (after, new))
        )
        gains = after.std((1, 2), keepdims=True) / before.std((1, 2), keepdims=True)
        assert gains.max() < 1.0001
        np.testing.assert_allclose(after, gains * before, atol=1e-4)
