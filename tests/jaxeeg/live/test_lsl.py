"""`jaxeeg live` from end to end. Nothing leaves this machine's loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaxeeg.errors import JaxeegError, require
from jaxeeg.live.identity import Identity, Seen
from jaxeeg.live.screening import Screen
from tests.helpers import noise

LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


def run_on_loopback(tmp_path, argument):
    (tmp_path / "lsl.cfg").write_text(LOOPBACK_ONLY)
    command = [sys.executable, "-m", "tests.jaxeeg.live.lsl_user", argument]
    apart = ["unshare", "--map-root-user", "--net"]
    if shutil.which("unshare") and not subprocess.run([*apart, "true"]).returncode:
        command = [*apart, *command, "--own-network"]
    result = subprocess.run(
        command,
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[3],
        env={**os.environ, "LSLAPICFG": str(tmp_path / "lsl.cfg")},
        timeout=600,
    )
    assert result.returncode == 0, result.stderr[-3000:]


@pytest.mark.slow
def test_a_stream_is_cleaned_through_a_failure_and_a_file_is_replayed(tmp_path):
    run_on_loopback(tmp_path, tmp_path / "rec.npy")


@pytest.mark.slow
def test_a_twin_is_never_taken_and_a_silent_source_is_replaced(tmp_path):
    run_on_loopback(tmp_path, "failures")


@pytest.mark.parametrize(
    ("own", "beside", "running", "taken"),
    [  # a letter is a source id, and a digit numbers its start
        ("a1", "", "a1", "a1"),
        ("a1", "", "a1 a2", "a1"),
        ("a1", "", "a2", "a2"),
        ("a1", "", "z2", "z2"),
        ("a1", "", "y2 z3", None),
        ("a1", "b2", "b2", None),
        ("a1", "b2", "b3", None),
        ("a1", "b2", "b2 b3", None),
        ("a1", "b2", "b3 a4", "a4"),
        ("a1", "b2", "b2 z3", "z3"),
        ("a1", "b2", "z3", None),
        ("a1", "a2", "a2", None),
        ("a1", "a2", "a3", None),
        ("a1", "a2", "a2 a3", "a3"),
        ("1", "2", "3", None),
        ("1", "", "3", "3"),
    ],
)
def test_which_stream_continues_the_chosen_one(own, beside, running, taken):
    def seen(words):
        return [Seen(word, word[:-1], int(word[-1])) for word in words.split()]

    from_the_start, later = Identity(*seen(own), seen(beside)), Identity(*seen(own), [])
    later.notice(seen(f"{own} {beside} x9"), alive_until=8)
    for identity in (from_the_start, later):
        assert identity.successor(seen(running)) == (taken and seen(taken)[0])
    by_id = Identity(*seen(own), seen(beside), by_id=True).successor(seen(running))
    assert by_id == (None if not taken or taken[0] == "z" else seen(taken)[0])


def test_counters_and_triggers_are_hidden_from_the_cleaner_and_eeg_that_starts_late_is_not():
    n = np.arange(3000)
    x = np.vstack([noise(3000), noise(3000) * (n >= 1500), n % 256, (n > 2000) * (n % 400 < 5)])
    screen = Screen(len(x), 250)
    is_hidden = np.isnan(np.hstack([screen(hop) for hop in np.split(x, 200, axis=1)]))
    assert not is_hidden[:2, 1600:].any()
    assert not is_hidden[0].any()
    assert is_hidden[2, 300:].all()
    assert is_hidden[3, 2000:].all()


def test_a_library_that_does_not_load_gets_one_line(tmp_path, monkeypatch):
    (tmp_path / "old_lsl.py").write_text("raise RuntimeError('No library found.\\nSee a page.')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(JaxeegError, match=r"does not load \(No library found.\).*--upgrade"):
        require("old_lsl", "live")
