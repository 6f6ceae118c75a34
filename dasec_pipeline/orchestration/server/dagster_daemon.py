"""Dagster's daemon, as a part of `dasec ui`: it ticks the sensors and starts the queued runs."""

from dagster._daemon import controller, sensor
from dagster._utils.interrupts import capture_interrupts

from dasec_pipeline.orchestration.server.launcher import log_events, warm_up
from dasec_pipeline.orchestration.server.parts import OurLocation, part_of_service
from dasec_pipeline.orchestration.service.pace import paced

if __name__ == "__main__":
    # Dagster has no settings for how often it looks at sensors and at backfills.
    sensor.MIN_INTERVAL_LOOP_TIME = paced(sensor.MIN_INTERVAL_LOOP_TIME)
    controller.DEFAULT_DAEMON_INTERVAL_SECONDS = paced(controller.DEFAULT_DAEMON_INTERVAL_SECONDS)
    with part_of_service() as (_, instance):
        warm_up()
        with (
            capture_interrupts(),
            controller.daemon_controller_from_instance(instance, OurLocation(), log_level="warning") as daemon,
        ):
            log_events()  # Dagster has just set up logging its own way
            daemon.check_daemon_loop()
