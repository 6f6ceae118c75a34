"""What the tests of the review commands share."""

from click.testing import CliRunner

from dasec_pipeline.cli.main import main

POSITIONS = {"A": 900, "B": 0, "C": -900}


def dasec(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def entries(borders, **settings):
    return {"format": 1, "settings": settings, "zones": [{"name": zone} for zone in "ABC"], "borders": borders}


def as_official(exchanges):
    return exchanges.assign(file="official.csv", row=range(2, len(exchanges) + 2), minutes=0)
