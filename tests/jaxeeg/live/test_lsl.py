"""`jaxeeg live` from end to end. Nothing leaves this machine's loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

LOOPBACK_ONLY = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


def test_a_stream_is_cleaned_through_a_failure_and_a_file_is_replayed(tmp_path):
    (tmp_path / "lsl.cfg").write_text(LOOPBACK_ONLY)
    command = [sys.executable, "-m", "tests.jaxeeg.live.lsl_user", tmp_path / "rec.npy"]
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
