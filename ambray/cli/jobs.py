"""A command for each job, made from its spec."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import click

from ambray.cli import options
from ambray.methods.catalog import spec_type

if TYPE_CHECKING:
    from ambray.client.result import Result

OnProgress = Callable[[dict[str, Any]], None]


def job_command(job: str) -> click.Command:
    kind = spec_type(job)

    @click.command(
        job,
        help=kind._help,
        params=[click.Argument(["instance"]), *options.parameters(kind)],
    )
    @options.out_option
    @options.running_options
    def command(instance: str, out: str | None, as_json: bool, **values: Any) -> None:
        where = {name: values.pop(name) for name in ("workers", "address", "serial", "verbose")}
        spec = kind(**options.given(kind, values))

        from ambray.client.solve import solve

        deliver(
            lambda on_progress: solve(instance, spec, out=out, on_progress=on_progress, **where),
            out=out,
            as_json=as_json,
        )

    return command


def deliver(work: Callable[[OnProgress], "Result"], *, out: str | None, as_json: bool) -> None:
    """Do `work` under a progress display, and print its result for a person or a program."""
    from ambray.cli.progress import showing_progress
    from ambray.cli.summary import show_run
    from ambray.io.result_file import result_json

    with redirect_stdout(sys.stderr), showing_progress() as on_progress:
        run = work(on_progress)._run
    if as_json:
        click.echo(result_json(run), nl=False)
    else:
        show_run(run, out)
