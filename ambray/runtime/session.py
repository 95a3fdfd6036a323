"""This process's connection to Ray: the user's own, its cluster's, or else an embedded one."""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from ambray.errors import AmbrayError
from ambray.runtime.local_cluster import LocalCluster
from ambray.runtime.ray_support import UV_SETTING, check_earlier_import
from ambray.runtime.signals import signals_held
from ambray.runtime.token import own_token

_SET_BY_RAY = "PYTHONBREAKPOINT", "RAY_CLIENT_MODE"  # and left behind by its shutdown

_lock = threading.Lock()
_users: list[object] = []
_connection = ExitStack()
_embedded: list[LocalCluster] = []  # at most one
_context: Any = None


def inside_ray_job() -> bool:
    """Whether Ray's Jobs API started this process."""
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def ray_is_running() -> bool:
    """Whether this process is connected to a Ray. Asking does not import it."""
    return bool((ray := sys.modules.get("ray")) and ray.is_initialized())


def embedded_ray_has_ended() -> bool:
    return any(cluster.has_ended for cluster in _embedded)


def session_folder() -> Path:
    """Where Ray keeps this node's files, if Ambray made the connection."""
    return Path(_context["session_dir"])


@contextmanager
def ray_session(*, cpus: int | None = None, verbose: bool = False) -> Iterator[None]:
    """Be connected to Ray within this block. An embedded Ray ends when the last block does.

    Raises NoEmbeddedRayError if there is no Ray to use, and none can be started safely.
    """
    user = object()
    try:
        with _lock:
            _users.append(user)
            if not ray_is_running():
                _connect(cpus, verbose)
        yield
    finally:
        with signals_held(), _lock:
            _users.remove(user)
            if not _users:
                _connection.close()


def _connect(cpus: int | None, verbose: bool) -> None:
    if inside_ray_job():
        _connection.callback(_disconnect)
        _init(os.environ["RAY_ADDRESS"], verbose)
        return
    if "ray" in sys.modules and not _import_ray.cache_info().currsize:
        check_earlier_import()
    with ExitStack() as started:
        for name in _SET_BY_RAY:
            started.callback(_restore, name, os.environ.get(name))
        cluster = started.enter_context(LocalCluster(embedded_token(), cpus=cpus, verbose=verbose))
        with _defaults(RAY_AUTH_MODE="token"):
            _import_ray()  # while the cluster starts
        started.callback(_disconnect)
        join(cluster, verbose)
        _embedded.append(cluster)
        started.callback(_embedded.clear)
        _connection.enter_context(started.pop_all())


@cache
def embedded_token() -> str:
    """Ray reads the token once in a process, so every later cluster must have the same."""
    return own_token()


def join(cluster: LocalCluster, verbose: bool = False) -> None:
    """Make this process a driver of a local cluster that has `embedded_token`."""
    address = cluster.ray_address
    if sys.platform == "linux":
        # Ray would replace 127.0.0.1 with an address that it finds through a public server.
        address = address.replace("127.0.0.1", "[::ffff:127.0.0.1]")
    with _defaults(RAY_AUTH_MODE="token"):
        try:
            _init(address, verbose)
        except ConnectionError as error:
            raise AmbrayError(
                f"Ray started, but did not answer: {error}.\n"
                "--verbose shows its logs, and --serial works without it."
            ) from None


def _init(address: str, verbose: bool) -> None:
    global _context
    ray, level = _import_ray(), logging.INFO if verbose else logging.ERROR
    with signals_held():  # Ray's own handler of SIGTERM would exit without saving. Ours is put back
        _context = ray.init(address, logging_level=level, log_to_driver=verbose)


@cache
def _import_ray() -> Any:
    """Import Ray quietly. Signals wait, because an interrupted import cannot be repeated."""
    disabled = logging.root.manager.disable
    with signals_held(), warnings.catch_warnings(action="ignore"), _defaults(**{UV_SETTING: "0"}):
        logging.disable(logging.INFO)
        try:
            import ray
        finally:
            logging.disable(disabled)
    return ray


@contextmanager
def _defaults(**settings: str) -> Iterator[None]:
    """Within this block, give a value to each of these environment variables that has none."""
    unset = {name: text for name, text in settings.items() if name not in os.environ}
    os.environ.update(unset)
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def _restore(name: str, text: str | None) -> None:
    if text is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = text


def _disconnect() -> None:
    if ray_is_running():
        sys.modules["ray"].shutdown()
