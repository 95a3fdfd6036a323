"""The process that owns a local cluster's nodes.

It ends them all when its standard input ends, or when the head node dies. `LocalCluster` runs this
module, in an environment that keeps Ray on loopback.
"""

import ctypes
import inspect
import json
import os
import shutil
import sys
import threading
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, NoReturn

import psutil

from ambray.runtime.ray_support import usable_cpus

_OBJECT_STORE_BYTES = 500 * 2**20
_PR_SET_CHILD_SUBREAPER = 36


def main(folder: str, **layout: Any) -> None:
    if sys.platform == "linux":
        # Orphans then become this process's children, so that they are killed with the rest.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    threading.Thread(target=_end_with_input, args=[folder], daemon=True).start()
    addresses, essential = _start(folder, **layout)
    print(json.dumps(addresses | {"exposed": _exposed()}), file=answer, flush=True)
    with suppress(ChildProcessError):
        while os.wait()[0] not in essential:
            pass
    _end(folder)


def _start(
    folder: str, *, nodes: int, cpus: int | None, port: int | None, verbose: bool
) -> tuple[dict[str, str | None], set[int]]:
    """Return the cluster's addresses, and the processes without which it is lost."""
    if port is None:
        # Without this library Ray starts as its minimal installation does, in half the time.
        sys.modules["aiohttp_cors"] = None  # type: ignore[assignment]
    from ray.cluster_utils import Cluster

    each_node = {
        "node_ip_address": "127.0.0.1",
        "num_cpus": cpus or max(1, usable_cpus() // nodes),
        "object_store_memory": _OBJECT_STORE_BYTES,
    }
    # Ray 2.60 reads the mode from the environment, and later versions overwrite it there.
    is_told = "enable_token_auth" in inspect.signature(Cluster).parameters
    with_token = os.environ["RAY_AUTH_MODE"] != "disabled"
    cluster = Cluster(**({"enable_token_auth": with_token} if is_told else {}))
    head = cluster.add_node(
        **each_node,
        include_dashboard=port is not None,
        include_log_monitor=verbose,
        dashboard_host="127.0.0.1",
        dashboard_port=port,
        dashboard_agent_listen_port=0,
        no_monitor=True,
    )
    children = psutil.Process().children()
    essential = {each.pid for each in children if each.name() in ("gcs_server", "raylet")}
    for each in children if port is None else ():
        # Even with its dashboard off, Ray starts that process, for usage statistics alone.
        with suppress(psutil.Error):
            if any(word.endswith("dashboard.py") for word in each.cmdline()):
                each.kill()
    for node in range(1, nodes):
        # Nodes that share a folder unpack a job's files over each other's.
        cluster.add_node(**each_node, temp_dir=f"{folder}/{node}")
    return {
        "ray": cluster.address,
        "jobs": head.webui_url and f"http://{head.webui_url}",
    }, essential


def _exposed() -> list[str]:
    """The addresses other than loopback at which Ray's processes listen or are connected."""
    hosts = set()
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            hosts |= {each.laddr.ip for each in process.net_connections() if each.laddr}
    return sorted(
        host for host in hosts if not ip_address(host.removeprefix("::ffff:")).is_loopback
    )


def _end_with_input(folder: str) -> NoReturn:
    os.read(0, 1)
    _end(folder)


def _end(folder: str) -> NoReturn:
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, timeout=0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
