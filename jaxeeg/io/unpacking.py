"""Gzipped files, unpacked within a limit and packed again."""

import gzip
import shutil
import zlib
from pathlib import Path

from jaxeeg.errors import JaxeegError, cannot_write

MAX_UNPACKED_BYTES = 32 << 30
# Recordings shrink up to about 20 times, and gzip reaches 1000 only on constant bytes. Judging by
# the ratio refuses such a file in a second or two, long before it has filled the disk.
_MAX_RATIO, _ANY_RATIO_BYTES = 200, 256 << 20
_CHUNK_BYTES = 4 << 20


def unpack(source: Path, target: Path) -> None:
    with source.open("rb") as packed, gzip.open(packed) as file:
        try:
            with target.open("wb") as out:
                while chunk := file.read(_CHUNK_BYTES):
                    check_unpacked(out.tell() + len(chunk), packed.tell())
                    out.write(chunk)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise JaxeegError(f"It is truncated or damaged ({error}). Copy it again.") from error
        except OSError as error:
            raise cannot_write(f"its unpacked copy in {target.parent} (TMPDIR)", error) from error


def pack(source: Path, target: Path) -> None:
    with source.open("rb") as file, gzip.GzipFile(target, "wb", compresslevel=6, mtime=0) as out:
        shutil.copyfileobj(file, out, _CHUNK_BYTES)


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(_ANY_RATIO_BYTES, _MAX_RATIO * packed)):
        raise JaxeegError(
            f"It unpacks to more than the limit: {MAX_UNPACKED_BYTES >> 30} GiB, or, beyond "
            f"{_ANY_RATIO_BYTES >> 20} MiB, {_MAX_RATIO} times its size. Unpack it yourself."
        )
