from experiments.studies.cleaner import cohort


def test_a_worker_starts_once_for_all_its_recordings(data_dir, tmp_path):
    config = cohort.Config(recordings=2, jobs=(1,), with_reports=0)
    table = cohort.run(config, tmp_path).tables["cohort"]
    counts = [table.number("--jobs 1 --no-reports", c) for c in ("recordings", "start-ups")]
    assert counts == [2, 1]
