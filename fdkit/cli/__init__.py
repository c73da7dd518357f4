"""The ``fdkit`` command. Each subcommand is the ``command`` of the module of its name, imported when it is used."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from fdkit import __version__
from fdkit.cli.common import Exit, tell
from fdkit.errors import ConvergenceError, FdkitError

_COMMANDS = ("solve", "duct", "plate", "study", "sweep")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if cmd_name.endswith(".toml"):
                ctx.fail(f"No such command {cmd_name!r}; did you mean 'fdkit solve {cmd_name}'?")
            ctx.fail(f"No such command {cmd_name!r}; the commands are {', '.join(_COMMANDS)}.")
        command: click.Command = import_module(f"fdkit.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        """Every way out has its own exit code; Python's 1 for an exception would pass for a missed value."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except FdkitError as error:
            tell(f"error: {error}")
            ctx.exit(Exit.NOT_CONVERGED if isinstance(error, ConvergenceError) else Exit.BAD_INPUT)
        except KeyboardInterrupt:
            tell("interrupted")
            ctx.exit(Exit.INTERRUPTED)
        except MemoryError:
            tell("error: out of memory; ask for a larger --tol")
            ctx.exit(Exit.NOT_CONVERGED)
        except Exception:
            import traceback

            traceback.print_exc()
            tell("error: this is a fault in fdkit, not in your input; please report it with the lines above")
            ctx.exit(Exit.FAULT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="fdkit")
def main() -> None:
    """Finite differences on any plane shape, with error bounds that hold.

    Exit codes: 0 converged, 1 an expected value was missed, 2 bad input, 3 not converged.
    """
