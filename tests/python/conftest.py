"""The tests need the package on PYTHONPATH and the program in SIADMM_PROGRAM, or both installed."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def program():
    """Runs it, and gives its standard output: parsed, if the arguments end with --json."""

    def run(words, *more):
        command = [os.environ.get("SIADMM_PROGRAM", "siadmm"), *words.split(), *map(str, more)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if "--json" in command else done.stdout

    return run


@pytest.fixture
def script():
    """Runs code in an interpreter of its own, and gives the finished process."""

    def run(code):
        command = [sys.executable, "-B", "-c", textwrap.dedent(code)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)

    return run
