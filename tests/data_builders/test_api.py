import chex
import numpy as np
import pytest
import tensorflow_datasets as tfds

import data_builders
from data_builders import store
from jaxeeg import JaxeegError

SETTINGS = {"source": "simulator", "artifact": "ecg", "levels": [0], "seed": 7}


def test_arrays_the_data_source_and_plain_tfds_agree_across_parts(monkeypatch):
    monkeypatch.setattr(store, "PART_BYTES", 3_000_000)
    pairs = data_builders.load("mixtures", "train", **SETTINGS)
    chex.assert_shape([pairs.noisy, pairs.clean], (800, 512, 1))
    assert set(pairs.labels) == {"snr", "group", "clean_row"}
    source = data_builders.data_source(split="train", **SETTINGS)
    folder = data_builders.build(**SETTINGS | {"sfreq": 256.0, "levels": np.array([0])})
    plain = tfds.builder_from_directory(folder).as_data_source("train+train_0001")
    assert len(source) == len(plain) == 800
    for row in (0, 799):
        chex.assert_trees_all_equal(source[row], plain[row])
        np.testing.assert_array_equal(source[row]["noisy"], pairs.noisy[row, :, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "mixture"}, "Did you mean 'mixtures'"),
        ({"split": "val"}, "Valid: train, validation, test"),
        ({"split_by": "person"}, "Valid: group, random"),
        ({"artifact": "eye"}, "Valid: eog, emg"),
        ({"artefact": "eog"}, "Did you mean 'artifact'"),
        ({"levels": [0.5]}, "levels must be a whole number"),
    ],
)
def test_a_mistake_lists_the_valid_values(arguments, message):
    with pytest.raises(JaxeegError, match=message):
        data_builders.load(**arguments)


def test_without_what_windows_lacks_training_is_refused_in_one_line(python, tmp_path):
    script = (
        "import sys; sys.modules['resource'] = sys.modules['array_record'] = None;"
        "from experiments.__main__ import main; main(['list']);"
        "sys.exit(main(['run', 'quickstart']))"
    )
    result = python("-c", script, check=False, cwd=tmp_path)
    assert result.returncode == 1
    assert "quickstart" in result.stdout
    assert result.stderr.splitlines()[-1].startswith("error: Data sets and training need Linux")
    assert "Traceback" not in result.stderr
