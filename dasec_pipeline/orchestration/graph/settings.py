"""The resource that says how a home's days are run."""

import os

import dagster as dg
from pydantic import Field

SETTINGS = "dasec"
PAGES_VARIABLE = "DASEC_PAGES_URL"
BESIDE_THE_UI = "/"


class DasecSettings(dg.ConfigurableResource):
    """How dasec runs a day. Each field takes a `dg.EnvVar`, and the launchpad can change it for one run."""

    pages_url: str = Field(
        default="", description="Where browsers reach dasec's pages. Without it, links become paths."
    )
    dask_address: str = Field(
        default="", description="The Dask scheduler to solve on. Without it, the run itself solves."
    )

    @classmethod
    def from_environment(cls, pages_url: str = "") -> "DasecSettings":
        return cls(pages_url=os.environ.get(PAGES_VARIABLE) or pages_url)
