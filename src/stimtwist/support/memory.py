"""How much memory a search may take, so that one that cannot fit is refused before it starts."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

from stimtwist.support.errors import InputError

VARIABLE = "STIMTWIST_MEMORY_GB"
_GIGABYTE = 10**9


def memory_limit(default_gigabytes: float = math.inf) -> float:
    """In bytes: what the user has set, or else the default if that much is free."""
    if (text := os.environ.get(VARIABLE)) is None:
        return min(default_gigabytes * _GIGABYTE, _free_bytes())
    with suppress(ValueError):
        if (gigabytes := float(text)) > 0:
            return gigabytes * _GIGABYTE
    raise InputError(f"{VARIABLE} must be a number above 0, not {text!r}.")


def too_large(what: str, limit: float, remedy: str) -> InputError:
    """The refusal of a search that would take more than the limit."""
    return InputError(
        f"The search is too large: {what} would not fit in {limit / _GIGABYTE:.2g} GB of memory.",
        f"{remedy} The environment variable {VARIABLE} sets the limit.",
    )


def _free_bytes() -> float:
    """The least of what the machine, the container and the process's own limit allow, on Linux."""
    sources = (
        ("/proc/meminfo", r"MemAvailable:\s+(\d+)", 1024),
        ("/sys/fs/cgroup/memory.max", r"(\d+)", 1),
        ("/proc/self/limits", r"Max address space\s+(\d+)", 1),
    )
    limits = [math.inf]
    for path, pattern, unit in sources:
        with suppress(OSError):
            if match := re.search(pattern, Path(path).read_text(encoding="ascii")):
                limits.append(int(match[1]) * unit)
    return min(limits)
