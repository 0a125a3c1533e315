"""Memcheck reports a host's uses of dead objects, and nothing else."""
import os
import subprocess
import unittest


def memcheck(scene: str, mode: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        ["valgrind", "--quiet", "--error-exitcode=99", "--leak-check=full", os.environ["HOST"],
         scene], env={**os.environ, "FTGC_OPTIONS": f"mode={mode}"}, text=True,
        capture_output=True, check=False, timeout=300)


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
