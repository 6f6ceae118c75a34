"""The code location under its earlier name, which workspaces and queued runs may still give."""

from dasec_pipeline.orchestration.definitions import own_location

definitions = own_location()
