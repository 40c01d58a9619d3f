import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings."""
    if not os.environ.get("JAXEEG_DATA"):
        pytest.skip("needs real recordings: set JAXEEG_DATA (see docs/data.md)")
    return Path(os.environ["JAXEEG_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep built data sets out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXEEG_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
