"""The process that owns a local cluster's nodes. It ends them all when its standard input ends.

`LocalCluster` runs this module, in an environment that keeps Ray on loopback.
"""

import ctypes
import json
import os
import shutil
import sys
import threading
import time
from contextlib import suppress
from typing import Any, NoReturn

import psutil

_OBJECT_STORE_BYTES = 500 * 2**20
_PR_SET_CHILD_SUBREAPER = 36


def main(folder: str, **layout: Any) -> None:
    if sys.platform == "linux":
        # Orphans then become this process's children, so that they are killed with the rest.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    threading.Thread(target=_end_with_input, args=[folder], daemon=True).start()
    print(json.dumps(_start(folder, **layout)), file=answer, flush=True)
    while True:
        try:
            os.wait()
        except ChildProcessError:
            time.sleep(1)


def _start(
    folder: str, *, nodes: int, cpus: int | None, port: int | None, verbose: bool
) -> dict[str, str | None]:
    import ray
    from ray.cluster_utils import Cluster

    if port is None:
        # Even with its dashboard off, Ray starts a web server and a metrics agent. Without a
        # Jobs API nothing uses them, and they take half of the time that a start takes.
        ray._private.services.start_api_server = lambda *_, **__: (None, None)
        ray._private.utils.get_dashboard_dependency_error = lambda: ImportError("not needed")
    each_node = {
        "node_ip_address": "127.0.0.1",
        "num_cpus": cpus or max(1, ray._private.utils.get_num_cpus() // nodes),
        "object_store_memory": _OBJECT_STORE_BYTES,
    }
    cluster = Cluster(enable_token_auth=os.environ.get("RAY_AUTH_MODE") != "disabled")
    head = cluster.add_node(
        **each_node,
        include_dashboard=port is not None,
        include_log_monitor=verbose,
        dashboard_host="127.0.0.1",
        dashboard_port=port,
        dashboard_agent_listen_port=0,
        no_monitor=True,
    )
    for node in range(1, nodes):
        # Nodes that share a folder unpack a job's files over each other's.
        cluster.add_node(**each_node, temp_dir=f"{folder}/{node}")
    return {"ray": cluster.address, "jobs": head.webui_url and f"http://{head.webui_url}"}


def _end_with_input(folder: str) -> NoReturn:
    os.read(0, 1)
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, timeout=0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
