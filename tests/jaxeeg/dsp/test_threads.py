import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import jaxeeg
from jaxeeg.cleaning import by_stages
from jaxeeg.dsp.threads import serial_blas
from tests.helpers import noise


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        yield


def test_the_users_threads_come_back_when_the_last_of_overlapping_callers_ends():
    first, second = serial_blas(), serial_blas()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
    assert blas_threads() == {2}


def test_cleaning_limits_them_and_gives_them_back_even_if_it_fails(monkeypatch):
    def fail(*_):
        raise RuntimeError(blas_threads())

    monkeypatch.setattr(by_stages, "prediction_errors", fail)
    with pytest.raises(RuntimeError, match=r"^\{1\}$"):
        jaxeeg.clean(noise(2, 1024), 256.0)
    assert blas_threads() == {2}
