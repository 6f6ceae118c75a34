"""Starts each run as a fork of a process that has its imports behind it. They would take longer than the run."""

import logging
import multiprocessing
import multiprocessing.forkserver
import os
import signal
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

import dagster as dg
from dagster._core.launcher import LaunchRunContext, RunLauncher
from dagster._grpc.impl import core_execute_run
from dagster._serdes import ConfigurableClass, ConfigurableClassData
from dagster._utils.hosted_user_process import recon_job_from_origin
from dagster._utils.interrupts import capture_interrupts

from dasec_pipeline.orchestration.history.files import life_file
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.processes import end_with_parent, is_held
from dasec_pipeline.storage.home import Home

LOCATION = "dasec_pipeline.orchestration.location"
_PID_TAG = "dasec/pid"
_FORKS = multiprocessing.get_context("forkserver")


class WarmRunLauncher(RunLauncher, ConfigurableClass):
    def __init__(self, inst_data: ConfigurableClassData | None = None) -> None:
        self._inst_data = inst_data
        super().__init__()

    @property
    def inst_data(self) -> ConfigurableClassData | None:
        return self._inst_data

    @classmethod
    def config_type(cls) -> dict[str, type]:
        return {}

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData, config_value: Mapping[str, object]
    ) -> "WarmRunLauncher":
        return cls(inst_data)

    def launch_run(self, context: LaunchRunContext) -> None:
        process = _FORKS.Process(target=_execute, args=(context.dagster_run.run_id,))
        process.start()
        self._instance.add_run_tags(context.dagster_run.run_id, {_PID_TAG: str(process.pid)})
        threading.Thread(target=self._see_off, args=(process, context.dagster_run.run_id), daemon=True).start()

    def _see_off(self, process: BaseProcess, run_id: str) -> None:
        """A run that dies before it holds its life file would keep its place for minutes. An unheld one ends that."""
        wait([process.sentinel])
        if (run := self._instance.get_run_by_id(run_id)) and not run.is_finished:
            life_file(_home(), run_id).parent.mkdir(exist_ok=True)
            life_file(_home(), run_id).touch()

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.is_finished or _PID_TAG not in run.tags or not is_held(life_file(_home(), run_id)):
            return False
        self._instance.report_run_canceling(run)
        os.kill(int(run.tags[_PID_TAG]), signal.SIGINT)
        return True


def warm_up() -> None:
    _FORKS.set_forkserver_preload([f"{__package__}.warm"])
    multiprocessing.forkserver.ensure_running()


def log_events() -> None:
    """One line for each, on standard output."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(formatter)
    log = logging.getLogger("dasec")
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)


def _execute(run_id: str) -> None:
    end_with_parent()
    log_events()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with open_instance(_home()) as instance, suppress(KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
        run = instance.get_run_by_id(run_id)
        assert run is not None and run.job_code_origin is not None
        with capture_interrupts():
            for _ in core_execute_run(recon_job_from_origin(run.job_code_origin), run, instance, False):
                pass


def _home() -> Home:
    return Home(Path(os.environ["DASEC_HOME"]))
