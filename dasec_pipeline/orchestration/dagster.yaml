# Dagster's instance settings. `dasec` copies this file into a home's dagster/ folder, where you can change it.
telemetry:
  enabled: false
nux:
  enabled: false

# Each run takes one core and under 1 GB.
concurrency:
  runs:
    max_concurrent_runs: 2

# Frees the place of a run that was killed before it began.
run_monitoring:
  enabled: true
  poll_interval_seconds: 60

# The steps print nothing; what they have to say is in the event log.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

retention:
  sensor:
    purge_after_days:
      skipped: 2
