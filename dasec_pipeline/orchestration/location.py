"""What workspace.yaml loads. Without DASEC_HOME, as under `dagster dev`, the home is that of `make run`."""

import os
from pathlib import Path

from dasec_pipeline.orchestration.definitions import build_definitions
from dasec_pipeline.orchestration.gc_tuning import collect_rarely
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.storage.home import Home

collect_rarely()
_home = Home(Path(os.environ.get("DASEC_HOME") or "data/home").resolve())
_home.create()
definitions = build_definitions(Source.of(_home))
