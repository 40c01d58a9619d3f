import pytest

from experiments.studies.cleaner import quality


@pytest.mark.slow
def test_marks_cover_large_epochs_and_follow_the_gyroscopes(data_dir, tmp_path, caplog):
    caplog.set_level("WARNING", "jaxeeg")  # restored afterwards, since the study silences it
    tables = quality.run(quality.Config("validation", people=2), tmp_path).tables
    children, marked = tables["children"], [row[-1] for row in tables["sensors"].rows]
    large, missed = (children.number("default", c) for c in ("large", "large and not marked"))
    assert missed < large / 2
    assert marked[0] > marked[-1]
