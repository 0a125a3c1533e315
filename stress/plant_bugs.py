#!/usr/bin/env python3
"""Plants the bugs of planted_bugs.toml one at a time in a scratch copy of the project, and shows
that ftgc-stress, built with ThreadSanitizer, catches each. Exits with 1 if one survives."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
CATALOGUE = PROJECT / "stress" / "planted_bugs.toml"
# A short first try catches most bugs. Each further one has another seed.
SECONDS_OF_TRIES = (3, 10, 30, 60)
HANG_SECONDS = 15


class Problem(Exception):
    """Something that keeps the script from judging the suite."""


@dataclass(frozen=True)
class Bug:
    name: str
    what: str
    file: str
    find: str
    replace: str
    mode: str
    scenario: str

    def plant_in(self, source: str) -> str:
        """Any white space matches any other, so reformatting the code breaks no patch."""
        pattern = r"\s+".join(re.escape(word) for word in self.find.split())
        planted, places = re.subn(pattern, lambda _: self.replace, source)
        if places != 1:
            raise Problem(f"{self.name}: {self.file} has {places} places, not 1, that match:\n"
                          f"    {self.find}")
        return planted


def read_catalogue(names: list[str]) -> list[Bug]:
    bugs = [Bug(name=name, **fields)
            for name, fields in tomllib.loads(CATALOGUE.read_text()).items()]
    unknown = set(names) - {bug.name for bug in bugs}
    if unknown:
        raise Problem(f"no such bug: {', '.join(sorted(unknown))}; --list shows them all")
    return [bug for bug in bugs if not names or bug.name in names]


def check_patches(bugs: list[Bug]) -> None:
    problems = []
    for bug in bugs:
        try:
            bug.plant_in((PROJECT / bug.file).read_text())
        except (Problem, OSError) as problem:
            problems.append(str(problem))
    if problems:
        raise Problem("\n".join([*problems, f"Bring {CATALOGUE.name} up to date with the code."]))


def run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          errors="replace", check=False)


def must_run(*command: str | Path) -> None:
    result = run(*command)
    if result.returncode != 0:
        raise Problem(f"{result.stdout}\n{' '.join(map(str, command))} failed")


class Scratch:
    """A copy of the project and its build. The project itself is never written to."""

    def __init__(self, folder: Path, compiler: str, jobs: int) -> None:
        self.source = folder / "ftgc"
        self.build_folder = self.source / "build" / "tsan"
        self.jobs = jobs
        shutil.copytree(PROJECT, self.source, ignore=shutil.ignore_patterns(".git", "build"))
        launcher = ["-DCMAKE_CXX_COMPILER_LAUNCHER=ccache"] if shutil.which("ccache") else []
        must_run("cmake", "-S", self.source, "--preset", "tsan", "-G", "Ninja",
                 f"-DCMAKE_CXX_COMPILER={compiler}", *launcher)
        self.build()

    def build(self) -> None:
        must_run("cmake", "--build", self.build_folder, "--target", "ftgc-stress",
                 "--parallel", str(self.jobs))

    def stress(self, bug: Bug, seconds: int, seed: int) -> str | None:
        """Returns the output of a run that failed, or None."""
        result = run(self.build_folder / "bin" / "ftgc-stress", "--mode", bug.mode,
                     "--scenario", bug.scenario, "--seconds", str(seconds), "--seed", str(seed),
                     "--hang-seconds", str(HANG_SECONDS))
        if result.returncode == 0:
            return None
        if "To run it again:" not in result.stdout:
            raise Problem(f"{result.stdout}\n{bug.name}: ftgc-stress ended with status "
                          f"{result.returncode} and no verdict")
        return result.stdout

    def hunt(self, bug: Bug) -> str | None:
        """Returns the output of the run that caught the bug, or None if it survived."""
        path = self.source / bug.file
        original = path.read_text()
        try:
            path.write_text(bug.plant_in(original))
            self.build()
            for seed, seconds in enumerate(SECONDS_OF_TRIES, start=1):
                if output := self.stress(bug, seconds, seed):
                    return output
            return None
        finally:
            path.write_text(original)


def cause_in(output: str) -> str:
    found = re.search(r"(?:WARNING|ERROR): (\w+Sanitizer: [^(\n]*?)(?: on | \(|\n)|FAILED: (.*)",
                      output)
    return (found[1] or found[2]) if found else "a failure"


def hunt_all(bugs: list[Bug], scratch: Scratch, verbose: bool) -> int:
    """Returns how many bugs survived."""
    print("Checking that the same runs pass with no bug planted.", flush=True)
    for bug in {(bug.mode, bug.scenario): bug for bug in bugs}.values():
        if output := scratch.stress(bug, SECONDS_OF_TRIES[0], seed=1):
            raise Problem(f"{output}\nthe suite fails with no bug planted")

    survivors = 0
    for bug in bugs:
        print(f"{bug.name:<28}", end="", flush=True)
        start = time.monotonic()
        output = scratch.hunt(bug)
        verdict = f"caught: {cause_in(output)}" if output else "SURVIVED"
        print(f"{time.monotonic() - start:4.0f} s  {verdict}", flush=True)
        if output and verbose:
            print(output)
        survivors += output is None
    print(f"Caught {len(bugs) - survivors} of {len(bugs)}.")
    return survivors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="BUG", help="default: all")
    parser.add_argument("--list", action="store_true", help="list the bugs and exit")
    parser.add_argument("--check", action="store_true",
                        help="build nothing; only check that every patch still applies")
    parser.add_argument("--verbose", action="store_true", help="show each failing run's output")
    parser.add_argument("--compiler", default="clang++-19", help="default: %(default)s")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1,
                        help="compilers to run at once")
    arguments = parser.parse_args()

    bugs = read_catalogue(arguments.names)
    if arguments.list:
        for bug in bugs:
            print(f"{bug.name:<28}{bug.what}")
        return 0
    check_patches(bugs)
    if arguments.check:
        print(f"All {len(bugs)} patches apply.")
        return 0
    with tempfile.TemporaryDirectory(prefix="ftgc-planted-") as folder:
        print(f"Building a scratch copy in {folder}.", flush=True)
        scratch = Scratch(Path(folder), arguments.compiler, arguments.jobs)
        return 1 if hunt_all(bugs, scratch, arguments.verbose) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (Problem, OSError) as error:
        print(f"plant_bugs.py: {error}", file=sys.stderr)
        sys.exit(2)
