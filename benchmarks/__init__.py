"""Speed and memory, measured on generated days."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `dasec` does; idle threads would count as processor time
