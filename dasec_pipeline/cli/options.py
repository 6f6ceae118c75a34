"""Arguments and options that several commands share."""

import os
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path

import click

from dasec_pipeline.first_release.adoption import adopt
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import Actor, system_user

_YEARS = range(2000, 2200)  # beyond them lie typing errors, and the ends of the calendar


class _Day(click.ParamType):
    name = "day"

    def convert(self, value: str | date, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            day = value if isinstance(value, date) else date.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a delivery day; write it as 2026-04-21", param, ctx)
        if day.year not in _YEARS:
            self.fail(f"{day} is not between the years {_YEARS[0]} and {_YEARS[-1]}", param, ctx)
        return day


class _Topology(click.ParamType):
    """A file, or the name of a shipped topology."""

    name = "topology"

    def convert(self, value: str | Path, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if Path(value).is_file():
            return Path(value).resolve()
        from dasec_pipeline.formats.topology_file import SHIPPED

        if str(value) not in SHIPPED:
            self.fail(f"{str(value)!r} is no file, and none of the shipped {', '.join(SHIPPED)}", param, ctx)
        return Path(value)


def _open_home(_context: click.Context, _option: click.Parameter, path: Path | None) -> Home | None:
    """A home that exists, or a backup of one, is left exactly as it is."""
    if path is None:
        return None
    home = Home(path.resolve())
    if not home.published.exists():
        _create_storage(home)
    return home


def _open_home_to_write(_context: click.Context, _option: click.Parameter, path: Path) -> Home:
    home = Home(path.resolve())
    adopt(home)
    _create_storage(home)
    return home


def _create_storage(home: Home) -> None:
    with suppress(OSError):  # a command that must write says so when it tries
        home.create()
    if not home.database.exists() and os.access(home.path, os.W_OK):
        from dasec_pipeline.storage.database.loading import follow

        follow(home)


def _signed(_context: click.Context, _option: click.Parameter, reason: str) -> Actor:
    if not reason.strip():
        raise click.BadParameter("it must not be empty")
    return Actor("command", system_user(), reason.strip())


DAY = _Day()
TOPOLOGY = _Topology()
_home_option = partial(
    click.option,
    "--home",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="DASEC_HOME",
    show_envvar=True,
    callback=_open_home,
    help="The folder that holds the topology, the inbox and the results.",
)
home_option = _home_option(required=True)
optional_home_option = _home_option()
writing_home_option = _home_option(required=True, callback=_open_home_to_write)
reason_option = click.option(
    "--reason", "actor", required=True, callback=_signed, help="Why. The day's record keeps it, with your user name."
)
input_option = click.option(
    "--input",
    "input_folder",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="The folder of coupling results.  [default: the home's inbox]",
)
topology_option = click.option(
    "--topology",
    "topology_file",
    type=TOPOLOGY,
    help="A topology file, or the name of a shipped one.  [default: the home's]",
)
