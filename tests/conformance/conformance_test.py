"""`ftgc replay` prints what CPython 3.13 does, in every mode and by every route.

FTGC_SEEDS=100-300 tries other random scenarios.
"""
import itertools
import os
import re
import subprocess
import sys
import sysconfig
import unittest
from pathlib import Path

from command import CASES, MODES, CommandTest

PARTIAL_ROUTES = list(itertools.product(MODES, ["steps", "automatic"]))

needs_early_weak_clearing = unittest.skipIf(
    sys.version_info >= (3, 15),
    "from CPython 3.15 a weak reference can survive a cycle's resurrection, and in ftgc it cannot; "
    "see docs/cpython.md")
needs_prompt_deaths = unittest.skipIf(
    sysconfig.get_config_var("Py_GIL_DISABLED"),
    "free-threaded CPython can leave an object's death to the thread that made it, and ftgc does "
    "not; see docs/cpython.md")


def run_script(name: str, *arguments: str) -> str:
    return subprocess.check_output([sys.executable, Path(__file__).with_name(name), *arguments],
                                   text=True)


def seeds() -> range:
    first, last = map(int, os.environ.get("FTGC_SEEDS", "1-8").split("-"))
    return range(first, last + 1)


def state_lines(scenario: str) -> list[str]:
    return [line[3:] for line in scenario.splitlines() if line.startswith("#= ")]


def ids_in(state: str, key: str) -> set[int]:
    listed = dict(part.split("=") for part in state.split())[key]
    return {i for first, last in re.findall(r"(\d+)(?:-(\d+))?", listed)
            for i in range(int(first), int(last or first) + 1)}


class Conformance(CommandTest):
    def test_stored_cases(self) -> None:
        cases = sorted(CASES.glob("*.scn"))
        self.assertGreaterEqual(len(cases), 25)
        for case in cases:
            for mode in MODES:
                with self.subTest(case=case.name, mode=mode):
                    self.assertEqual(self.output("replay", case, "--mode", mode),
                                     case.with_suffix(".out").read_text())

    @needs_early_weak_clearing
    def test_the_oracle_agrees_with_stored_cases(self) -> None:
        for name in ["resurrection", "weak-callbacks", "random-1", "threads-1"]:
            self.assertEqual(run_script("oracle.py", str(CASES / f"{name}.scn")),
                             (CASES / f"{name}.out").read_text())

    @needs_early_weak_clearing
    @needs_prompt_deaths
    def test_random_scenarios(self) -> None:
        for seed in seeds():
            scenario = run_script("random_scenario.py", str(seed))
            expected = state_lines(scenario)
            self.assertTrue(expected)
            for mode in MODES:
                with self.subTest(f"random_scenario.py {seed} | ftgc replay - --mode {mode}"):
                    found = self.output("replay", "-", "--mode", mode, stdin=scenario.encode())
                    self.assertEqual(found.splitlines(), expected)

    def test_stored_cases_by_partial_collections(self) -> None:
        for case in sorted(CASES.glob("*.scn")):
            resurrectors = set(map(int, re.findall(r"node (\d+) resurrect", case.read_text())))
            expected = case.with_suffix(".out").read_text().splitlines()
            for mode, route in PARTIAL_ROUTES:
                with self.subTest(case=case.name, mode=mode, route=route):
                    status, out, err = self.ftgc("replay", case, "--mode", mode, "--route", route)
                    for ours, theirs in zip(out.splitlines(), expected):
                        if ours != theirs:
                            self.check_spared_by_resurrection(ours, theirs, resurrectors)
                            # Other objects are rooted from here on, so a later step may be wrong.
                            self.assertRegex(err, r"\A(ftgc: .* is not rooted: .*\n)?\Z")
                            break
                    else:
                        self.assertEqual((status, err, out.splitlines()), (0, "", expected))

    def check_spared_by_resurrection(self, ours: str, theirs: str, resurrectors: set[int]) -> None:
        """A finalizer may bring back garbage that a partial collection has not yet condemned."""
        self.assertTrue(ids_in(ours, "finalized") & resurrectors)
        self.assertEqual(ids_in(ours, "live"), ids_in(theirs, "live"))
        self.assertLessEqual(ids_in(ours, "finalized"), ids_in(theirs, "finalized"))
        self.assertLessEqual(ids_in(theirs, "finalized") - ids_in(ours, "finalized"),
                             ids_in(ours, "live"))
        self.assertLessEqual(ids_in(ours, "cleared"), ids_in(theirs, "cleared"))
        self.assertLessEqual(ids_in(theirs, "called"), ids_in(ours, "called"))

    @needs_prompt_deaths
    def test_random_scenarios_by_partial_collections(self) -> None:
        for seed in seeds():
            scenario = run_script("random_scenario.py", str(seed), "--no-resurrection")
            self.assertTrue(state_lines(scenario))
            for mode, route in PARTIAL_ROUTES:
                with self.subTest(seed=seed, mode=mode, route=route):
                    found = self.output("replay", "-", "--mode", mode, "--route", route,
                                        stdin=scenario.encode())
                    self.assertEqual(found.splitlines(), state_lines(scenario))

    def test_an_unknown_route_is_named(self) -> None:
        self.assertIn("the routes are", self.complaint("replay", "-", "--route", "x", status=2))
