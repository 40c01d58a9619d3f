"""The process: settings that only the commands apply, and signals."""

import contextlib
import ctypes
import gc
import os
import platform
import shutil
import signal
import sys
import threading
from collections.abc import Iterator

from jaxeeg.system.files import cache_dir

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
# On a full disk JAX would leave cut entries, and warn of them ever after.
_CACHE_NEEDS_BYTES = 256 << 20
_EXTRA_OPTIONS = "--xla_backend_extra_options"  # in which XLA ignores what it does not know
# On CPU these take a third of the compile time, and make none of our programs faster.
_SKIPPED_PASSES = (
    "xla_cpu_disable_loop_unrolling",
    "xla_cpu_disable_slp_vectorizer",
    "xla_cpu_disable_tiled_emitter",
)
TERMINATED = 128 + signal.SIGTERM  # the exit code that a shell would report
_REPEAT_SECONDS = 0.1


def tune_process(cache: bool = True) -> None:
    if cache:
        _cache_compilations()
    _compile_quickly()
    _keep_freed_memory()


def release_freed_memory() -> None:
    """Hand back what is free, such as the compiler's many small pieces, which no array fits in."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


@contextlib.contextmanager
def importing() -> Iterator[None]:
    """Modules last as long as the process, so the garbage collector need never scan them."""
    if "jax" in sys.modules or not gc.isenabled():  # the process is someone else's
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextlib.contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """SIGTERM ends the process as an exception would, so that whatever is half-written goes."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        with _repeating_lost_signals():
            yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM during a write whose threads could not be stopped halfway."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None  # None is a handler set outside Python
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


@contextlib.contextmanager
def _repeating_lost_signals() -> Iterator[None]:
    """Python drops what a finaliser or a garbage collector's callback raises, and JAX has one.

    Ctrl-C or SIGTERM that lands there is sent again, a moment later, once the callback has ended.
    """
    before = sys.unraisablehook

    def repeat(lost: "sys.UnraisableHookArgs") -> None:
        error = lost.exc_value
        if isinstance(error, KeyboardInterrupt):
            number = signal.SIGINT
        elif isinstance(error, SystemExit) and error.code == TERMINATED:
            number = signal.SIGTERM
        else:
            before(lost)
            return
        timer = threading.Timer(_REPEAT_SECONDS, signal.raise_signal, [number])
        timer.daemon = True
        timer.start()

    sys.unraisablehook = repeat
    try:
        yield
    finally:
        if sys.unraisablehook is repeat:  # a failed checkpoint leaves a hook that must stay
            sys.unraisablehook = before


def _cache_compilations() -> None:
    """Keep compiled programs between commands, unless the user has set JAX's cache up."""
    import jax

    if not jax.config.values["jax_compilation_cache_dir"]:
        folder = cache_dir() / "compiled"
        with contextlib.suppress(OSError):  # a read-only home only makes commands slower
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) and shutil.disk_usage(folder).free > _CACHE_NEEDS_BYTES:
                jax.config.update("jax_compilation_cache_dir", str(folder))
                jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def _compile_quickly() -> None:
    """XLA reads its flags once, at the first computation. The user's own take precedence."""
    flags = os.environ.get("XLA_FLAGS", "")
    if _EXTRA_OPTIONS not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_EXTRA_OPTIONS}={','.join(_SKIPPED_PASSES)}".strip()


def _keep_freed_memory() -> None:
    """glibc hands large buffers back to the system, so every step would page them in again."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)  # the arenas of other threads cannot hold large buffers
        mallopt(_M_MMAP_THRESHOLD, 1 << 30)
        mallopt(_M_TRIM_THRESHOLD, (1 << 31) - 1)
