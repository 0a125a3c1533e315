"""Runs the `ftgc` that the environment variable FTGC names, as a user would."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

FTGC = os.path.abspath(os.environ["FTGC"])
EMULATOR = os.environ.get("FTGC_EMULATOR", "").split()  # of a cross build
MODES = ["gil", "gil-incremental", "stw", "concurrent"]
PROJECT = Path(__file__).resolve().parents[3]
SAMPLES = PROJECT / "tests/tools/cli/samples"
CASES = PROJECT / "tests/conformance/cases"
STORED = SAMPLES / "report-v1.json"

# A cross build's C library comes without iconv's modules.
needs_iconv_modules = unittest.skipIf(EMULATOR, "iconv has no modules here")


def stored_report() -> Any:
    return json.loads(STORED.read_text())


class CommandTest(unittest.TestCase):
    """Each test has an empty folder, in which the command runs."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.environment = {k: v for k, v in os.environ.items() if k != "FTGC_OPTIONS"}

    def ftgc(self, *arguments: str | Path, stdin: bytes = b"") -> tuple[int, str, str]:
        """Returns the exit status, standard output and standard error."""
        done = subprocess.run([*EMULATOR, FTGC, *arguments], input=stdin, capture_output=True,
                              check=False, cwd=self.folder, env=self.environment, timeout=300)
        return (done.returncode, done.stdout.decode(errors="replace"),
                done.stderr.decode(errors="replace"))

    def output(self, *arguments: str | Path, stdin: bytes = b"") -> str:
        """Of a run that succeeds with nothing on standard error, where leaks are reported."""
        status, out, err = self.ftgc(*arguments, stdin=stdin)
        self.assertEqual((status, err), (0, ""))
        return out

    def complaint(self, *arguments: str | Path, status: int = 1, stdin: bytes = b"") -> str:
        """Of a run that fails, and prints nothing else."""
        found, out, err = self.ftgc(*arguments, stdin=stdin)
        self.assertEqual((found, out), (status, ""), err)
        return err
