"""The service's log."""

import logging
import sys
import time


def log_events() -> None:
    """One line for each, on standard output."""
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(formatter)
    log = logging.getLogger("dasec")
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)
