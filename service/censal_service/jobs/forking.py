"""Start processes in milliseconds, by forking a server that has loaded all that they need.

The standard library's fork server loads everything a second time, runs the main script again in
each child, and leaves busy children running when its owner is killed. This one does none of that.
"""

import gc
import importlib
import multiprocessing
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import psutil

from censal_service.logs import configure_logs
from censal_service.problems import UnavailableError

Main = Callable[[Connection], None]

_CAN_FORK = hasattr(os, "fork")
_FORK = 0  # Any other order to the server is the id of a process to end.
_WORD_BYTES = 8
_REFUSED = 2**63  # stands for the id of a process that the system would not make


class Child(NamedTuple):
    process: psutil.Process
    connection: Connection
    end: Callable[[], None]  # kills it, and removes its temporary files


class Forker:
    """Starts children that run `main`. They all end when this process does."""

    def __init__(self, main: Main) -> None:
        self._main, self._lock = main, threading.Lock()
        self._server: socket.socket | None = None

    def fork_server(self) -> None:
        """Make the server a copy of this process, which must have no thread or connection yet."""
        if not _CAN_FORK:
            return
        self._server, theirs = socket.socketpair()
        if os.fork() == 0:
            self._server.close()
            _exit_after(partial(_serve, theirs, self._main))
        theirs.close()

    def start(self) -> Child:
        if not _CAN_FORK:
            return _spawn(self._main)
        ours, theirs = socket.socketpair()
        with self._lock, theirs:
            try:
                self._server = self._server or self._launch_server()
                pid = _order(self._server, _FORK, theirs.fileno())
            except OSError:  # Something killed the server.
                self._server = self._launch_server()
                pid = _order(self._server, _FORK, theirs.fileno())
            if pid == _REFUSED:
                ours.close()
                raise UnavailableError(
                    "The system has no room for another process. Try again later."
                )
            child = psutil.Process(pid)
            return Child(child, Connection(ours.detach()), partial(self._end, self._server, child))

    def _end(self, server: socket.socket, child: psutil.Process) -> None:
        with self._lock:
            try:
                _order(server, child.pid)
            except OSError:
                with suppress(psutil.Error):  # It refuses if the id has passed to another process.
                    child.kill()

    def _launch_server(self) -> socket.socket:
        """A new interpreter, which loads the modules of Censal that this one has."""
        ours, theirs = socket.socketpair()
        modules = [n for n in list(sys.modules) if n.startswith("censal") and "__main__" not in n]
        main = (self._main.__module__, self._main.__name__)
        with theirs:
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno()), *main, *modules],
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
        return ours


def shared_folder() -> tempfile.TemporaryDirectory[str]:
    """For files that children read. If this process is killed, the server removes it."""
    return tempfile.TemporaryDirectory(prefix=f"censal-{os.getpid()}-")


def _order(server: socket.socket, order: int, *descriptors: int) -> int:
    socket.send_fds(server, [order.to_bytes(_WORD_BYTES)], descriptors)
    if pid := int.from_bytes(server.recv(_WORD_BYTES)):
        return pid
    raise ConnectionError("The fork server has ended.")


def _serve(owner: socket.socket, main: Main) -> None:
    # A signal to the whole group is for the owner, which lets the work in hand finish.
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, signal.SIG_IGN)
    gc.freeze()  # Or each child's collector would copy every page by touching it.
    folders: dict[int, str] = {}
    owner_pid = os.getppid()
    try:
        with suppress(ConnectionError):
            while (received := socket.recv_fds(owner, _WORD_BYTES, 1))[0]:
                pid = int.from_bytes(received[0])
                if pid == _FORK:
                    pid = _fork(owner, received[1][0], folders, main)
                elif pid in folders:
                    _kill(pid, folders.pop(pid))
                owner.sendall(pid.to_bytes(_WORD_BYTES))
        for shared in Path(tempfile.gettempdir()).glob(f"censal-{owner_pid}-*"):
            shutil.rmtree(shared, ignore_errors=True)
    finally:
        for pid, folder in folders.items():
            _kill(pid, folder)


def _fork(owner: socket.socket, descriptor: int, folders: dict[int, str], main: Main) -> int:
    folder = ""
    try:
        folder = tempfile.mkdtemp(prefix="censal-")
        pid = os.fork()
    except OSError:  # Were the server to end for this, so would the work of all its children.
        shutil.rmtree(folder, ignore_errors=True)
        os.close(descriptor)
        return _REFUSED
    if pid == 0:
        owner.close()
        tempfile.tempdir = folder
        _exit_after(partial(main, Connection(descriptor)))
    os.close(descriptor)
    folders[pid] = folder
    return pid


def _kill(pid: int, folder: str) -> None:
    # Only now is the child reaped, so its id cannot have passed to another process.
    os.kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)
    shutil.rmtree(folder, ignore_errors=True)


def _exit_after(work: Callable[[], None]) -> None:
    """A fork must never return to the code that it was copied from."""
    try:
        work()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _spawn(main: Main) -> Child:
    """Where there is no fork, as on Windows, each child is a new interpreter."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=main, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    return Child(psutil.Process(process.pid), ours, process.kill)


def _become_server(descriptor: str, module: str, function: str, *preloaded: str) -> None:
    configure_logs()
    for name in preloaded:
        importlib.import_module(name)
    main = getattr(importlib.import_module(module), function)
    _exit_after(partial(_serve, socket.socket(fileno=int(descriptor)), main))


if __name__ == "__main__":
    _become_server(*sys.argv[1:])
