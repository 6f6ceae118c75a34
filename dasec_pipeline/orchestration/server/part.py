"""Runs one of Dagster's commands for `dasec ui`. When that ends, however it does, so does all that this started."""

import os
import signal
import sys
import threading
from importlib.metadata import entry_points


def _end_with_supervisor() -> None:
    os.read(0, 1)  # returns once the supervisor's end of the pipe is closed
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    del sys.argv[0]
    if sys.argv[0] == "dagster-webserver":
        from dasec_pipeline.orchestration.server.mount import mount_pages

        mount_pages()
    entry_points(group="console_scripts")[sys.argv[0]].load()()
