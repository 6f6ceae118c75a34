"""Dagster's daemon, as a part of `dasec ui`: it ticks the sensors and starts the queued runs."""

from dagster._daemon.controller import daemon_controller_from_instance
from dagster._utils.interrupts import capture_interrupts

from dasec_pipeline.orchestration.server.launcher import log_events, warm_up
from dasec_pipeline.orchestration.server.parts import OurLocation, part_of_service

if __name__ == "__main__":
    with part_of_service() as (_, instance):
        warm_up()
        with (
            capture_interrupts(),
            daemon_controller_from_instance(instance, OurLocation(), log_level="warning") as daemon,
        ):
            log_events()  # Dagster has just set up logging its own way
            daemon.check_daemon_loop()
