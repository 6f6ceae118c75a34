# Dagster's instance settings. `dasec` copies this file into a home's dagster/ folder, where you can change it.
telemetry:
  enabled: false
nux:
  enabled: false

# Keeps a run's every event off the console. The UI still shows them all.
python_logs:
  python_log_level: INFO

# Each run takes one core and under 1 GB.
concurrency:
  runs:
    max_concurrent_runs: 2

run_queue:
  dequeue_interval_seconds: 1

# Frees the place of a run that was killed before it began, or that hangs.
run_monitoring:
  enabled: true
  poll_interval_seconds: 30
  max_runtime_seconds: 3600

# A slow webhook must not keep the inbox from being watched.
sensors:
  use_threads: true
  num_workers: 4

retention:
  sensor:
    purge_after_days:
      skipped: 2
