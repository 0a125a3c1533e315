"""Memcheck reports a host's uses of dead objects, and nothing else."""
import os
import subprocess
import unittest


def memcheck(scene: str, mode: str) -> subprocess.CompletedProcess[str]:
    # If it chases calls, it may blame the caller for a function's first instruction.
    flags = ["--quiet", "--error-exitcode=99", "--leak-check=full", "--vex-guest-chase=no"]
    return subprocess.run(
        ["valgrind", *flags, os.environ["HOST"], scene], text=True, capture_output=True,
        env={**os.environ, "FTGC_OPTIONS": f"mode={mode}"}, check=False, timeout=300)


class Memcheck(unittest.TestCase):
    def test_a_correct_program_gets_no_report(self) -> None:
        for mode in ["gil", "gil-incremental", "stw", "concurrent"]:
            with self.subTest(mode):
                done = memcheck("correct", mode)
                self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_each_use_after_death_is_reported(self) -> None:
        for mode in ["gil", "concurrent"]:
            with self.subTest(mode):
                report = memcheck("uses-after-death", mode).stderr
                for kind in ["Node", "Wide", "Special"]:
                    self.assertRegex(report, f"Invalid read of size 4\n.*read_in_dead<{kind}>")
                self.assertRegex(report, r"inside a block of size \d+ free'd")
