"""The entry point: finds a command, and turns errors into exit statuses."""

import importlib
import os

import click

from dasec_pipeline import __version__
from dasec_pipeline.market.errors import OperationalError, Refusal

# The summaries stand here so that `dasec --help` imports no command.
COMMANDS = {
    "init": "Lay out a home with a shipped topology.",
    "sample": "Write made-up coupling results into the inbox.",
    "fetch": "Download results from JAO or the Transparency Platform.",
    "inspect": "Show what is recognised in a file.",
    "run": "Calculate and publish one delivery day.",
    "backfill": "Calculate and publish a range of days.",
    "ui": "Start Dagster's web server and daemon, with the sensors on.",
    "status": "Show each day's state.",
    "history": "Print what happened to a day, by whom and why.",
    "release": "Send a withheld version to the parties.",
    "rollback": "Publish an earlier version again, under the next number.",
    "resend": "Send a party the version that it last got again.",
    "decouple": "Declare a decoupling for one day.",
    "health": "Tell whether the service runs and can publish.",
    "repair": "Rebuild whatever is derived from the publications.",
    "diff": "Show what a correction changed.",
    "verify": "Recheck a publication against its inputs and the method.",
    "explain": "Say why an exchange or an exposure has its value.",
    "report": "Write one offline page for a range of days.",
    "reconcile": "Compare our exchanges with official ones.",
    "topology": "Check a topology, or compare two.",
    "compare": "Show how results differ under two topologies.",
    "calibrate": "Fit cost coefficients to official exchanges.",
}
_DECISIONS = ("release", "rollback", "resend", "decouple")  # which share one module
REFUSED = 3


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name = ("decisions", cmd_name) if cmd_name in _DECISIONS else (cmd_name, "command")
        command: click.Command = getattr(importlib.import_module(f"{__package__}.{module}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        # Our matrices are small, and idle threads spin. Set before NumPy loads; workers and the UI inherit it.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            return super().invoke(ctx)
        except Refusal as refusal:
            click.echo(str(refusal), err=True)
            ctx.exit(REFUSED)
        except BrokenPipeError:
            raise
        except (OperationalError, OSError) as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Scheduled Exchanges of the single day-ahead coupling.

    Exit status: 0 done; 2 wrong usage; 3 input refused or a check failed; 1 anything else.
    """
