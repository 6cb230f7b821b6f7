"""Running the command in a process forked from a server that has the heavy libraries imported.

The server imports nothing of tmotif, so each run starts as `python -m tmotif_cli` does, only sooner.
"""

import importlib
import os
import pickle
import runpy
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

_ALWAYS = ["click", "numpy", "pyarrow.compute", "pyarrow.csv", "pyarrow.parquet", "llvmlite.binding"]
_DRAWING = ["matplotlib.figure", "matplotlib.style", "matplotlib.backends.backend_agg", "jinja2"]
_FOR_COMMAND = {"plot": _DRAWING, "report": _DRAWING}
_NO_THREADS = {"OPENBLAS_NUM_THREADS": "1", "JE_ARROW_MALLOC_CONF": "background_thread:false"}


class Server:
    def __init__(self, environment):
        self._socket, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", __file__]
            self._process = subprocess.Popen(command, stdin=theirs, env=environment | _NO_THREADS)
        self._replies = self._socket.makefile()

    def run(self, arguments, stdin, directory, environment, timeout):
        """The exit status, the output and the errors. All three streams are pipes."""
        (their_input, to_input), (from_output, their_output), (from_errors, their_errors) = (os.pipe() for _ in "ioe")
        theirs = [their_input, their_output, their_errors]
        socket.send_fds(self._socket, [b"."], theirs)
        self._socket.sendall(pickle.dumps((arguments, directory, environment, timeout)))
        for descriptor in theirs:
            os.close(descriptor)
        with ThreadPoolExecutor(2) as threads:
            threads.submit(_write, to_input, stdin)
            errors = threads.submit(_read, from_errors)
            output = _read(from_output)
        status = int(self._replies.readline())
        if status == -signal.SIGALRM:
            raise subprocess.TimeoutExpired(arguments, timeout)
        return status, output, errors.result()

    def close(self):
        self._replies.close()
        self._socket.close()
        self._process.wait()


def _write(descriptor, data):
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        pipe.write(data)


def _read(descriptor):
    with open(descriptor, "rb") as pipe:
        return pipe.read()


def _serve():
    """Returns only in a forked process, with its request."""
    with socket.socket(fileno=os.dup(0)) as requests:
        while streams := socket.recv_fds(requests, 1, 3)[1]:
            with requests.makefile("rb") as file:
                arguments, *surroundings = pickle.load(file)
            for module in _ALWAYS + _FOR_COMMAND.get("".join(arguments[:1]), []):
                importlib.import_module(module)
            child = os.fork()
            for number, descriptor in enumerate(streams):
                if not child:
                    os.dup2(descriptor, number)
                os.close(descriptor)
            if not child:
                return arguments, *surroundings
            requests.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os._exit(0)


def _become_the_command(arguments, directory, environment, timeout):
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    signal.alarm(timeout)
    # Python's streams remember whether they could seek.
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115
    sys.stderr = open(2, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115
    sys.argv[1:] = arguments
    runpy.run_module("tmotif_cli", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _become_the_command(*_serve())
