"""The entry point: the `ambray` command and its subcommands."""

import sys

import click

from ambray import __version__
from ambray.cli import service
from ambray.cli.check import check
from ambray.cli.cluster import cluster
from ambray.cli.example import example
from ambray.cli.fit import fit
from ambray.cli.jobs import job_command
from ambray.cli.report import report
from ambray.errors import AmbrayError
from ambray.methods.catalog import jobs

INTERRUPTED = 130

# The commands, under their headings in the help. Each imports its heavy parts only when it runs.
_SECTIONS = {
    "Jobs": [job_command(job) for job in jobs()],
    "Instances and reports": [example, fit, check, report],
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
        except KeyboardInterrupt as interrupt:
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
