"""Which versions of Ray will do, and where an embedded one can be kept on loopback."""

import os
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from packaging.specifiers import SpecifierSet

from ambray.errors import AmbrayError

RAY_VERSIONS = SpecifierSet(">=2.60,<3", prereleases=True)  # as in pyproject.toml
UV_SETTING = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"  # unless it is 0, `uv run` ships the working folder


class NoEmbeddedRayError(AmbrayError):
    """Ray cannot run here, or not safely. The message is one clause that says why."""


def ray_version() -> str | None:
    try:
        return metadata.version("ray")
    except metadata.PackageNotFoundError:
        return None


def usable_cpus() -> int:
    """The CPUs that this process may run on, within its container's quota."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # there is no such file, or no quota in it
            text = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0:
                return max(1, min(cpus or 1, quota // period))
    return cpus or 1


def check_embedded_ray() -> None:
    """Raise NoEmbeddedRayError, unless Ray may be started on this machine."""
    if sys.platform not in ("linux", "darwin"):
        raise NoEmbeddedRayError("on this system Ray cannot be kept from contacting other machines")
    if (version := ray_version()) is None:
        raise NoEmbeddedRayError("Ray is not installed here")
    if version not in RAY_VERSIONS:
        raise NoEmbeddedRayError(f"Ambray needs Ray {RAY_VERSIONS}, and {version} is installed")


def check_earlier_import() -> None:
    """Ray reads some settings only when it is imported, which the user has already done."""
    if "UV_RUN_RECURSION_DEPTH" in os.environ and os.environ.get(UV_SETTING) != "0":
        raise NoEmbeddedRayError(f"Ray was imported under `uv run` without {UV_SETTING}=0")
    if (ray_version() or "").startswith("2.60.") and "RAY_AUTH_MODE" not in os.environ:
        raise NoEmbeddedRayError("Ray 2.60 was imported without RAY_AUTH_MODE=token")
