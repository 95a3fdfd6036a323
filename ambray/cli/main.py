"""The entry point: the `ambray` command and its subcommands."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Any

import click

from ambray import __version__
from ambray.background import calls_are_running
from ambray.cli import service
from ambray.cli.check import check
from ambray.cli.cluster import cluster
from ambray.cli.example import example
from ambray.cli.fit import fit
from ambray.cli.jobs import job_command
from ambray.cli.report import report
from ambray.cli.roads import roads
from ambray.errors import AmbrayError
from ambray.methods.catalog import jobs
from ambray.uris import without_secrets

INTERRUPTED = 130

# The commands, under their headings in the help. Each imports its heavy parts only when it runs.
_SECTIONS = {
    "Jobs": [job_command(job) for job in jobs()],
    "Instances and reports": [example, fit, roads, check, report],
    "Job files and clusters": [
        service.run,
        service.submit,
        service.status,
        service.logs,
        service.fetch,
        service.stop,
        service.resume,
        cluster,
    ],
}


class Commands(click.Group):
    """Lists the commands by section, and turns errors into exit statuses."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Run as the process's main function."""
        streams = [each for each in (sys.stdout, sys.stderr) if isinstance(each, io.TextIOWrapper)]
        for stream in streams:
            stream.reconfigure(errors="backslashreplace")  # a Windows code page has no ξ
        atexit.register(gc.freeze)  # or Python spends half a second on its last collections
        try:
            return super().__call__(*arguments, **options)
        except SystemExit as end:
            if not calls_are_running():
                raise
            # An orderly exit could crash, by unloading native code that a thread is still in.
            for stream in streams:
                with suppress(OSError):
                    stream.flush()
            os._exit(end.code if isinstance(end.code, int) else 1)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, commands in _SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:11}", c.get_short_help_str(90)) for c in commands])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except AmbrayError as error:
            from ambray.cli.summary import printable

            click.echo(printable(str(error)), err=True)
            sys.exit(error.exit_status)
        except click.UsageError as error:
            if (message := without_secrets(error.format_message())) == error.format_message():
                raise
            raise click.UsageError(message, error.ctx) from None
        except KeyboardInterrupt as interrupt:
            with suppress(OSError):  # after a hang-up there is no terminal
                click.echo(f"\nInterrupted. {interrupt}".rstrip(), err=True)
            sys.exit(INTERRUPTED)


@click.group(
    cls=Commands,
    commands=[command for section in _SECTIONS.values() for command in section],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="ambray")
def main() -> None:
    """Where to put ambulance bases, how many vehicles each needs, and whom to send to a call.

    \b
    A first plan:
      ambray example small city
      ambray plan city --out runs/city
    """
