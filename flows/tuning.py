"""Settings of the interpreter and the allocator for a process that imports much and works on arrays.

Together they save about a tenth of a forecast's time.
"""

import atexit
import ctypes
import gc
import platform
import sys
from importlib import import_module

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's names for them


def tune_process() -> None:
    # Collections spend their time on the libraries' own objects, at import and again at exit.
    gc.set_threshold(50_000, 10, 10)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":  # elsewhere it scans the executable
        # Else each temporary array goes back to the system, and its successor is faulted in page by page.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 256 << 20)
        mallopt(_ARENA_MAX, 1)  # so that what one thread frees, another can use


def import_without_collecting(name: str) -> None:
    """What a first import makes lasts as long as the process, so no collection need ever look through it."""
    if name in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        import_module(name)
    finally:
        gc.freeze()
        gc.enable()
