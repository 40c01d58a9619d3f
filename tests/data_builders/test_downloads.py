"""Downloads from a server on loopback."""

import functools
import hashlib
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from data_builders import downloads
from experiments.__main__ import main

HELLO_BLOB_ID = "ce013625030ba8dba906f756967f9e9ca394464a"  # git hash-object of "hello\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    site = tmp_path / "site"
    (site / "sub").mkdir(parents=True)
    (site / "a.npy").write_bytes(b"hello\n")
    (site / "sub/b.dat").write_bytes(b"x" * 200_000)
    (site / "SHA256SUMS.txt").write_text(
        f"{hashlib.sha256(b'x' * 200_000).hexdigest()} sub/b.dat\n"
    )
    handler = functools.partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        files = {"a.npy": HELLO_BLOB_ID, "sub/b.dat": None}
        source = downloads.SourceFolder(
            "the test", files, f"http://127.0.0.1:{server.server_port}/"
        )
        monkeypatch.setattr(downloads, "SOURCES", {"toy": source})
        monkeypatch.setenv("JAXEEG_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        yield site, tmp_path / "data" / "toy"
        server.shutdown()


def test_files_are_fetched_once_and_listed(served, capsys):
    for command in (["download"], ["download", "toy"], []):
        assert main(["data", *command]) == 0
    assert (served[1] / "sub/b.dat").read_bytes() == b"x" * 200_000
    output = capsys.readouterr().out
    assert all(text in output for text in ("fetched 2 files", "fetched 0 files", "2 of 2 files"))


@pytest.mark.parametrize("name", ["a.npy", "sub/b.dat"])
def test_a_wrong_or_missing_file_is_not_kept(served, name, capsys):
    site, folder = served
    (site / name).write_bytes(b"changed")
    assert main(["data", "download"]) == 1
    assert "failed its checksum" in capsys.readouterr().err
    (site / name).unlink()
    assert main(["data", "download"]) == 1
    assert "(404)" in capsys.readouterr().err
    assert not (folder / name).exists()
