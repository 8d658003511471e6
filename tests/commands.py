"""The command as a user types it, in a scratch directory."""

import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

from experiments.run import main
from tests.reports import check_it_is_plain

ROOT = Path(__file__).parent.parent
OPTIMISED = {"xla_backend_optimization_level": 2}
"""Compiler options for the few programs of the tests that run for longer than they compile."""


class Command:
    """It runs in this process, so that runs share their imports and their compiled programs."""

    def __init__(self, folder):
        self.folder, self.printed = folder, ""

    def __call__(self, *arguments):
        stdout, stderr, status = io.StringIO(), io.StringIO(), 0
        with (
            contextlib.chdir(self.folder),
            contextlib.redirect_stdout(stdout),
            contextlib.redirect_stderr(stderr),
            mock.patch.object(sys, "argv", ["alm-jax", *map(str, arguments)]),
            mock.patch.dict(os.environ),
        ):
            try:
                main()
            except SystemExit as stop:
                status = stop.code
        return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())

    def tables(self, *arguments, out="run"):
        """The result tables of a run that must succeed, and whose report must be in plain words."""
        result = self(*arguments, f"out={out}")
        assert result.returncode == 0, result.stderr
        self.printed = result.stdout
        check_it_is_plain(self.folder / out, result.stdout)
        return json.loads((self.folder / out / "results.json").read_text())["tables"]

    def refusal(self, *arguments):
        """The message of a run that must stop as bad input, having written nothing."""
        before = set(self.folder.rglob("*"))
        result = self(*arguments)
        assert result.returncode == 2, result.stderr
        assert "Traceback" not in result.stderr
        assert set(self.folder.rglob("*")) == before
        return result.stderr


class Process(Command):
    """It runs in a process of its own, and compiles as a user's run does."""

    def start(self, *arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "experiments.run", *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT), "XLA_FLAGS": ""},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __call__(self, *arguments):
        process = self.start(*arguments)
        stdout, stderr = process.communicate()
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)
