"""Progress on standard error, and Ctrl-C. The clock is a stand-in, and no test measures a time."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from qnlsym import progress

SCRIPT = """
import itertools, os, signal, sys, time
from qnlsym import progress
from qnlsym.cli.watchdog import watched
signal.signal(signal.SIGINT, signal.default_int_handler)
progress._WAIT_SECONDS = 0
with watched([]), progress.task("adding", None):
    try:
        {work}
    except KeyboardInterrupt:
        time.sleep(1)
        sys.exit(130)
"""
LOOP = "print(flush=True); [time.sleep(0.01) for _ in range(6000)]"
DEAF_CALL = r"sum(itertools.chain(map(os.write, [1], [b'\n']), itertools.repeat(0, 10**11)))"
"""One call into C, which says that it has begun and then never runs Python's signal handlers."""

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="The watchdog is a forked process.")


@contextmanager
def running(work, **environment):
    """A process that has begun the work."""
    command = [sys.executable, "-c", SCRIPT.format(work=work)]
    environment = os.environ | {"QNLSYM_PROGRESS": "1"} | environment
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment) as process:
        try:
            process.stdout.readline()
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(("age", "end"), [(10.2, "00:10 gone, 00:30 left"), (0.2, "adding, 00:00 gone")])
def test_only_work_that_has_lasted_gets_an_estimate(age, end, monkeypatch):
    with progress.task("adding", 4) as advance:
        start = time.monotonic()
        monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: start + age))
        monkeypatch.setattr(progress._tasks[-1], "start", start)
        advance(1)
        assert progress._line(start).endswith(end)


@forks
def test_progress_goes_to_standard_error():
    with running(LOOP) as process:
        assert process.stderr.read(8) == b"\radding,"


@forks
def test_a_command_that_answers_ctrl_c_may_finish_in_its_own_time():
    with running(LOOP, QNLSYM_PROGRESS="0") as process:
        process.send_signal(signal.SIGINT)
        assert (process.communicate(), process.returncode) == ((b"", b""), 130)


@forks
def test_a_call_that_does_not_answer_ctrl_c_is_ended():
    with running(DEAF_CALL) as process:
        process.send_signal(signal.SIGINT)
        assert b"Interrupted." in process.communicate()[1]
        assert process.returncode == -signal.SIGTERM
