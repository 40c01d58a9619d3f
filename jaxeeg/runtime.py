"""Process-wide settings that make the commands faster. The library never applies them itself."""

import contextlib
import ctypes
import os
import platform

from jaxeeg.files import cache_dir

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process(cache: bool = True) -> None:
    if cache:
        _cache_compilations()
    _keep_freed_memory()


def _cache_compilations() -> None:
    """Keep compiled programs between commands, unless the user has set JAX's cache up."""
    import jax

    if not jax.config.values["jax_compilation_cache_dir"]:
        folder = cache_dir() / "compiled"
        with contextlib.suppress(OSError):  # a read-only home only makes commands slower
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                jax.config.update("jax_compilation_cache_dir", str(folder))
                jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def _keep_freed_memory() -> None:
    """glibc hands large buffers back to the system, so every step would page them in again."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)  # the arenas of other threads cannot hold large buffers
        mallopt(_M_MMAP_THRESHOLD, 1 << 30)
        mallopt(_M_TRIM_THRESHOLD, (1 << 31) - 1)
