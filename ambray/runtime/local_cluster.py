"""Ray on this machine, which neither contacts nor listens to anything but loopback."""

import json
import os
import shutil
import site
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Self

from ambray.errors import AmbrayError
from ambray.runtime.ray_support import UV_SETTING, NoEmbeddedRayError, check_embedded_ray

WORKER_SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    UV_SETTING: "0",
    # Messages up to this size go straight to an actor, in half the time of the object store.
    "RAY_max_direct_call_object_size": "5000000",
}
_LOOPBACK_SETTINGS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # or Ray asks a public server for its own address
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "no_proxy": "127.0.0.1,localhost",
}
_OTHER_CLUSTERS = ("AMBRAY_ADDRESS", "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS", "RAY_REDIS_ADDRESS")
_LONGEST_TEMP_PATH = 16  # the paths of Ray's sockets below it must fit in 104 bytes


class LocalCluster:
    """Nodes under a process of their own, which ends them when this one ends, however it ends.

    It starts in the background. This process's environment stays as it is.
    """

    def __init__(
        self,
        token: str,
        *,
        nodes: int = 1,
        cpus: int | None = None,
        port: int | None = None,
        verbose: bool = False,
    ) -> None:
        """Start `nodes` nodes of `cpus` CPUs each, with a Jobs API if there is a `port` for it."""
        check_embedded_ray()
        self._dead_end = socket.socket() if port is None else None
        short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_PATH
        self._folder = Path(tempfile.mkdtemp(prefix="ambray-", dir=None if short else "/tmp"))
        # With this file in its home, Ray does not ask cloud metadata services where it runs.
        (self._folder / "ray_bootstrap_config.yaml").write_text("{}")
        layout = {"nodes": nodes, "cpus": cpus, "port": port, "verbose": verbose}
        arguments = json.dumps({"folder": str(self._folder), **layout})
        with (self._folder / "start.log").open("w") as log:
            self._head = subprocess.Popen(
                [sys.executable, "-P", "-m", "ambray.runtime.head", arguments],
                env=self._environment(token),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if verbose else log,
                start_new_session=True,  # Ctrl-C is for this process, which has a plan to save
            )

    @property
    def ray_address(self) -> str:
        """For `ray.init`. Asking for either address waits until the cluster is ready."""
        return self._addresses["ray"]

    @property
    def jobs_address(self) -> str:
        return self._addresses["jobs"]

    @property
    def has_ended(self) -> bool:
        return self._head.poll() is not None

    def wait(self) -> None:
        """Return only if the cluster ends."""
        self._head.wait()

    def close(self) -> None:
        """Return once none of the cluster's processes is left."""
        with suppress(OSError, ValueError):
            self._head.communicate(b"\n")
        self._head.wait()
        if self._dead_end:
            self._dead_end.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _addresses(self) -> dict[str, str]:
        assert self._head.stdout is not None
        if answer := self._head.stdout.readline():
            addresses = json.loads(answer)
            if exposed := addresses["exposed"]:
                raise NoEmbeddedRayError(f"this version of Ray would listen on {exposed[0]}")
            return addresses
        last_line = (self._folder / "start.log").read_text(errors="replace").splitlines()[-1:]
        raise AmbrayError(
            f"Ray did not start. {''.join(last_line)}\n"
            "--verbose shows its logs, and --serial works without it."
        )

    def _environment(self, token: str) -> dict[str, str]:
        inherited = {name: text for name, text in os.environ.items() if name not in _OTHER_CLUSTERS}
        # Ray gets a home of its own, but its workers need what this process finds in the real one.
        from_home = {
            "PYTHONUSERBASE": site.getuserbase(),
            "XDG_CACHE_HOME": str(Path("~/.cache").expanduser()),
        }
        own = {
            "HOME": str(self._folder),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
            "RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token"),
            "RAY_AUTH_TOKEN": token,
            "RAY_TMPDIR": str(self._folder),
            "RAY_worker_niceness": "0",
        }
        if self._dead_end:
            # Whatever a later Ray may want to ask the web goes to a port that refuses it.
            self._dead_end.bind(("127.0.0.1", 0))
            proxy = f"http://127.0.0.1:{self._dead_end.getsockname()[1]}"
            own |= dict.fromkeys(("http_proxy", "https_proxy"), proxy)
            own["RAY_DASHBOARD_STARTUP_TIMEOUT_S"] = "0"  # nothing uses it
        return from_home | inherited | WORKER_SETTINGS | _LOOPBACK_SETTINGS | own
