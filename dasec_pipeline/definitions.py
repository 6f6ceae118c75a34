"""dasec as a Dagster code location: on its own, or merged into a project of yours."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import dagster as dg

from dasec_pipeline.orchestration import definitions as assembly
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.io_manager import DuckDBIOManager
from dasec_pipeline.orchestration.graph.settings import DasecSettings
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.storage.home import Home

__all__ = ["DasecSettings", "DuckDBIOManager", "build_definitions", "defs"]


def build_definitions(
    home: str | PathLike[str], key_prefix: str | Sequence[str] | None = None, *, settings: DasecSettings | None = None
) -> dg.Definitions:
    """The assets, job, sensors and resources for one home, which may be named by a `dg.EnvVar`.

    They set no executor and no default IO manager. `key_prefix` leads every asset key and every name.
    """
    if isinstance(home, dg.EnvVar):
        variable, home = home.env_var_name, home.get_value() or ""
        if not home:
            raise ValueError(f"the environment variable {variable} must name dasec's home")
    opened = Home(Path(home).expanduser().resolve())
    opened.create()
    return assembly.build_definitions(Source.of(opened), names=DagsterNames.with_prefix(key_prefix), settings=settings)


@dg.definitions
def defs() -> dg.Definitions:
    """For the home that DASEC_HOME names. Importing this module alone touches no home."""
    return assembly.own_location()
