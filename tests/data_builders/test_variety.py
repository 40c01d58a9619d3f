import numpy as np

import jaxeeg
from data_builders import variety
from data_builders.configs import MixtureConfig
from data_builders.mixtures import Mixtures
from data_builders.people import eegmat_files, eegmmidb_files
from experiments.reporting.results import STORED, read_result


def test_the_benchmarks_people_are_kept_out_of_training(data_dir):
    def people(files):
        return {file.name[:9] if "eegmat" in str(file) else file.parent.name for file in files}

    tested = people(eegmat_files("test") + eegmmidb_files("test"))
    assert len(tested) == 11
    assert not tested & people(variety.source_files(recordings=True))


def test_training_windows_range_from_clean_to_severe(data_dir):
    sample = variety.recording_like("validation", variety.segment_pools("validation"), 40)
    noisy, clean = map(np.asarray, sample(0, 0, 256))
    ratio = (noisy - clean).std((1, 2)) / clean.std((1, 2))
    assert 0.1 < (ratio < 1e-4).mean() < 0.4
    assert 0.1 < (ratio > 3).mean() < 0.5


def test_the_bundled_benchmark_network_scores_what_the_docs_say(data_dir):
    stored = read_result(STORED / "bundled-eegdenoisenet.json")
    (row,) = [r for r in stored.tables["scores"].rows if r[:2] == ["eog", "compact"]]
    test = Mixtures(MixtureConfig()).tables()["test"]
    denoised = jaxeeg.load("eegdenoisenet").denoise(test["noisy"])
    error = jaxeeg.metrics.evaluate(denoised, test["clean"], test["noisy"])["rrmse_t"].mean()
    assert abs(error - row[2].mean) < 1e-3
