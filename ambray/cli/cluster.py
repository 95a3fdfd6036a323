"""A cluster of several Ray nodes on this machine."""

import os
import shlex
import socket
from contextlib import ExitStack
from pathlib import Path

import click

from ambray.cli import options
from ambray.errors import AmbrayError, InputError


@click.command()
@click.option("--nodes", type=click.IntRange(1, 64), default=2, metavar="N", show_default=True)
@click.option(
    "--env",
    "env_file",
    type=Path,
    default="cluster.env",
    metavar="FILE",
    show_default=True,
    help="Gets the address and the token once the cluster is ready.",
)
@click.option(
    "--cpus",
    type=click.IntRange(min=1),
    metavar="N",
    help="CPUs of each node.  [default: an equal share of the machine's]",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="Port of the Jobs API.  [default: a free one]",
)
@options.verbose_option
def cluster(nodes: int, env_file: Path, cpus: int | None, port: int, verbose: bool) -> None:
    """Run a Ray cluster on this machine, on loopback, until interrupted."""
    from ambray.model.wording import counted
    from ambray.runtime.local_cluster import LocalCluster
    from ambray.runtime.ray_support import NoEmbeddedRayError
    from ambray.runtime.signals import StopRequest, handling_signals
    from ambray.runtime.token import new_token

    token, port = new_token(), _free_port(port)
    _clear(env_file)
    with handling_signals(StopRequest().interrupt), ExitStack() as stack:
        click.echo(f"Starting {counted(nodes, 'node')}.", err=True)
        try:
            local = LocalCluster(token, nodes=nodes, cpus=cpus, port=port, verbose=verbose)
            stack.enter_context(local)
            _write_settings(env_file, local.jobs_address, token)
        except NoEmbeddedRayError as reason:
            raise InputError(
                f"No cluster can run on this machine, because {reason}. "
                "Jobs run here without one, and --address uses one elsewhere."
            ) from None
        stack.callback(env_file.unlink, missing_ok=True)
        click.echo(
            f"The cluster is ready at {local.jobs_address}. Ctrl-C ends it, and its jobs with it.\n"
            f"In another shell, run: source {shlex.quote(str(env_file.absolute()))}"
        )
        local.wait()
        raise AmbrayError("The cluster has ended unexpectedly. --verbose shows Ray's logs.")


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", wanted)) as probe:
            return probe.getsockname()[1]
    except OSError:
        raise InputError(f"Port {wanted} is taken. Give another --port, or none.") from None


def _clear(env_file: Path) -> None:
    """Remove an earlier cluster's file, so that a file means that this one is ready."""
    try:
        content = env_file.read_bytes() if env_file.exists() else b""
        if content.strip() and not content.startswith(b"export AMBRAY_ADDRESS="):
            raise InputError(f"{env_file} holds something else. Give --env a new file.")
        env_file.parent.mkdir(parents=True, exist_ok=True)
        env_file.touch()
        env_file.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write {env_file}: {error.strerror}. Give another --env."
        ) from None


def _write_settings(env_file: Path, address: str, token: str) -> None:
    from ambray.io.atomic import replacing

    settings = {
        "AMBRAY_ADDRESS": address,
        "RAY_API_SERVER_ADDRESS": address,  # for `ray job`
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token,
    }
    with replacing(env_file) as scratch:
        private = os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(private, "w") as file:
            file.writelines(f"export {name}={value}\n" for name, value in settings.items())
