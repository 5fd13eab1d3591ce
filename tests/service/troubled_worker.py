"""A worker that stalls or dies in the middle of storing a run, as `TROUBLE` says."""

import os
import signal
import threading

from censal_service.cli import app
from censal_service.jobs import execution, worker


def trouble(*_):
    if os.environ["TROUBLE"] == "stall":
        threading.Event().wait()
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    execution._encode = trouble
    worker._GRACE_SECONDS = 0
    app(["worker"])
