"""Runs one of the checks in tools/ on a small tree, in which a test has planted a fault."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

TOOLS = Path(__file__).resolve().parents[3] / "tools"


class CheckTest(unittest.TestCase):
    script: str
    sound_tree: dict[str, str]

    def check(self, planted: dict[str, str]) -> tuple[int, list[str]]:
        with tempfile.TemporaryDirectory() as root:
            for name, text in (self.sound_tree | planted).items():
                Path(root, name).parent.mkdir(parents=True, exist_ok=True)
                Path(root, name).write_text(text, encoding="utf-8")
            done = subprocess.run([sys.executable, "-B", TOOLS / self.script, root],
                                  capture_output=True, text=True, check=False)
        self.assertEqual(done.stderr, "")
        return done.returncode, done.stdout.splitlines()

    def assert_passes(self, planted: dict[str, str]) -> None:
        status, lines = self.check(planted)
        self.assertEqual(status, 0, lines)

    def assert_refuses(self, planted: dict[str, str], fault: str) -> None:
        """For that fault alone."""
        status, lines = self.check(planted)
        self.assertEqual((status, len(lines)), (1, 1), lines)
        self.assertRegex(lines[0], fault)
