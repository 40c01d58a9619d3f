import numpy as np

from data_builders import variety
from data_builders.people import eegmat_files, eegmmidb_files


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
