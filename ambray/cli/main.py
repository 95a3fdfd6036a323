"""The entry point: finds a command by its name, and turns errors into exit statuses."""

import pkgutil
import sys

import click

from ambray import __version__
from ambray.cli.jobs import job_command
from ambray.errors import AmbrayError
from ambray.methods.catalog import jobs

INTERRUPTED = 130

# Each command that is not a job, by its heading in the help and the module that holds it.
_SECTIONS = {
    "Instances and reports": {name: name for name in ("example", "fit", "check", "report")},
    "Job files and clusters": {
        **dict.fromkeys(("run", "submit", "status", "logs", "fetch", "stop", "resume"), "service"),
        "cluster": "cluster",
    },
}
_MODULES = {name: module for section in _SECTIONS.values() for name, module in section.items()}


class Commands(click.Group):
    """Loads a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*jobs(), *_MODULES]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _MODULES:
            return pkgutil.resolve_name(f"ambray.cli.{_MODULES[cmd_name]}:{cmd_name}")
        return job_command(cmd_name) if cmd_name in jobs() else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in {"Jobs": jobs(), **_SECTIONS}.items():
            commands = filter(None, (self.get_command(ctx, name) for name in names))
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
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="ambray")
def main() -> None:
    """Where to put ambulance bases, how many vehicles each needs, and whom to send to a call.

    \b
    A first plan:
      ambray example small city
      ambray plan city --out runs/city
    """
