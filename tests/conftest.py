import logging
import os
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from hypothesis import settings

# The tests spend their time compiling, not computing.
os.environ["XLA_FLAGS"] = "--xla_backend_optimization_level=0"
if metadata.version("jaxlib").startswith("0.10."):  # later versions refuse this flag
    os.environ["XLA_FLAGS"] += " --xla_cpu_use_fusion_emitters=false"

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings."""
    if not os.environ.get("JAXEEG_DATA"):
        pytest.skip("needs real recordings: set JAXEEG_DATA (see docs/reference/data.md)")
    return Path(os.environ["JAXEEG_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep built data sets out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXEEG_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def audible_logger():
    """The studies silence it, which would fail later tests of what is logged."""
    yield
    logging.getLogger("jaxeeg").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def python():
    """Run this interpreter with arguments, and fail with its output unless `check` is false."""

    def run(*arguments, check=True, cwd=None, **environment):
        result = subprocess.run(
            [sys.executable, *map(str, arguments)],
            capture_output=True,
            text=True,
            cwd=cwd,
            env={**os.environ, **environment},
            timeout=600,
        )
        assert not check or result.returncode == 0, result.stdout + result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def installed(python, tmp_path_factory):
    """The built wheel, unpacked as an installer would, outside the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    checkout = Path(__file__).parents[1]
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=checkout)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"
