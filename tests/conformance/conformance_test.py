"""`ftgc replay` prints what CPython does, in every mode.

FTGC_SEEDS=100-300 tries other random scenarios.
"""
import os
import subprocess
import sys
import unittest
from pathlib import Path

from command import CASES, MODES, CommandTest

needs_oracle = unittest.skipIf(sys.version_info >= (3, 14),
                               "the oracle is known to agree with the cases up to CPython 3.13")


def run_script(name: str, argument: str) -> str:
    return subprocess.check_output([sys.executable, Path(__file__).with_name(name), argument],
                                   text=True)


class Conformance(CommandTest):
    def test_stored_cases(self) -> None:
        cases = sorted(CASES.glob("*.scn"))
        self.assertGreaterEqual(len(cases), 25)
        for case in cases:
            for mode in MODES:
                with self.subTest(case=case.name, mode=mode):
                    self.assertEqual(self.output("replay", case, "--mode", mode),
                                     case.with_suffix(".out").read_text())

    @needs_oracle
    def test_the_oracle_agrees_with_stored_cases(self) -> None:
        for name in ["resurrection", "weak-callbacks", "random-1", "threads-1"]:
            self.assertEqual(run_script("oracle.py", str(CASES / f"{name}.scn")),
                             (CASES / f"{name}.out").read_text())

    @needs_oracle
    def test_random_scenarios(self) -> None:
        first, last = map(int, os.environ.get("FTGC_SEEDS", "1-8").split("-"))
        for seed in range(first, last + 1):
            scenario = run_script("random_scenario.py", str(seed))
            expected = [line[3:] for line in scenario.splitlines() if line.startswith("#= ")]
            self.assertTrue(expected)
            for mode in MODES:
                with self.subTest(f"random_scenario.py {seed} | ftgc replay - --mode {mode}"):
                    found = self.output("replay", "-", "--mode", mode, stdin=scenario.encode())
                    self.assertEqual(found.splitlines(), expected)
