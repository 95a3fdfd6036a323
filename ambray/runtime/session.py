"""This process's connection to Ray: the user's own, its cluster's, or else an embedded one."""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

from ambray.runtime.local_cluster import LocalCluster
from ambray.runtime.signals import signals_held
from ambray.runtime.token import own_token

_lock = threading.Lock()
_users: list[object] = []
_connection = ExitStack()


def inside_ray_job() -> bool:
    """Whether Ray's Jobs API started this process."""
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def ray_is_running() -> bool:
    """Whether this process is connected to a Ray. Asking does not import it."""
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextmanager
def ray_session(*, cpus: int | None = None, verbose: bool = False) -> Iterator[None]:
    """Be connected to Ray within this block. An embedded Ray ends when the last block does."""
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
    cluster = _connection.enter_context(LocalCluster(own_token(), cpus=cpus, verbose=verbose))
    ray = _import_ray()  # while the cluster starts
    if not verbose:
        # Ray prints its warnings on standard output, whatever the level of its logging.
        _connection.enter_context(patch.object(ray._private.worker, "print_to_stdstream"))
    _connection.callback(_disconnect)
    join(cluster, verbose)


def join(cluster: LocalCluster, verbose: bool = False) -> None:
    """Make this process a driver of a local cluster that has this user's token."""
    ray, address = _import_ray(), cluster.ray_address
    ray._raylet.AuthenticationTokenLoader.instance().reset_cache()  # of any earlier token
    # Otherwise Ray replaces a loopback address with one that it finds through a public server.
    with patch.object(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False):
        _init(address, verbose, _node_ip_address="127.0.0.1")


def _init(address: str, verbose: bool, **options: Any) -> None:
    ray, level = _import_ray(), logging.INFO if verbose else logging.ERROR
    with (
        # Ray's own handler of SIGTERM would exit without saving. This also puts ours back.
        signals_held(),
        # Under `uv run`, Ray would otherwise ship the whole working folder to its workers.
        patch.object(ray._private.ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
    ):
        ray.init(address, logging_level=level, log_to_driver=verbose, **options)


def _import_ray() -> Any:
    """Import Ray quietly. Signals wait, because an interrupted import cannot be repeated."""
    disabled = logging.root.manager.disable
    with signals_held(), warnings.catch_warnings(action="ignore"):
        logging.disable(logging.INFO)
        try:
            import ray
        finally:
            logging.disable(disabled)
    return ray


def _disconnect() -> None:
    if ray_is_running():
        sys.modules["ray"].shutdown()
