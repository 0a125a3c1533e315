#!/usr/bin/env python3
"""Plants the bugs of planted_bugs.toml in a scratch copy of the project, and shows that
ftgc-stress, built with ThreadSanitizer, catches each. Exits with 1 if one survives.

One build holds most of the bugs, each in a copy of its function's body that a variable of the
environment selects. A bug that lies in no such body gets a build of its own."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
CATALOGUE = PROJECT / "stress" / "planted_bugs.toml"
# A short first try catches most bugs. Each further one has another seed.
SECONDS_OF_TRIES = (3, 10, 30, 60)
HANG_SECONDS = 15

# It is only read once threads run, so it orders nothing that ThreadSanitizer would see.
SWITCH = """#include <stdlib.h>
inline const int ftgc_planted_bug = atoi(getenv("FTGC_PLANTED_BUG"));
"""
NO_BUG = 0

# Comments, directives and literals, which may hold braces that are not code.
NOT_CODE = re.compile(r"""//.*|/\*[\s\S]*?\*/|^\#(?:.*\\\n)*.*
                          |"(?:\\.|[^"\\])*"|(?<!\w)'(?:\\.|[^'\\])+'""",
                      re.MULTILINE | re.VERBOSE)
FUNCTION_HEAD = re.compile(r"\)(\s|const|noexcept|override|final|&)*(->[^()]*)?$")
SCOPE_HEAD = re.compile(r"\b(namespace|class|struct|union|extern)\b")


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

    def place_in(self, source: str) -> range:
        """Any white space matches any other, so reformatting the code breaks no patch."""
        pattern = r"\s+".join(re.escape(word) for word in self.find.split())
        places = list(re.finditer(pattern, source))
        if len(places) != 1:
            raise Problem(f"{self.name}: {self.file} has {len(places)} places, not 1, that match:\n"
                          f"    {self.find}")
        return range(*places[0].span())

    def plant_in(self, source: str) -> str:
        place = self.place_in(source)
        return source[:place.start] + self.replace + source[place.stop:]

    def body_in(self, source: str) -> range | None:
        place = self.place_in(source)
        return next((body for body in function_bodies(source)
                     if body.start < place.start and place.stop <= body.stop), None)


def function_bodies(source: str) -> Iterator[range]:
    """The outermost ones, with their braces. A switch would not work in a constant expression."""
    code = NOT_CODE.sub(lambda found: " " * len(found[0]), source)
    head_start = opening = depth = 0
    head = ""
    for mark in re.finditer("[{};]", code):
        if depth > 0:
            depth += {"{": 1, "}": -1, ";": 0}[mark[0]]
            if depth == 0 and FUNCTION_HEAD.search(head) and not re.search(r"\bconste", head):
                yield range(opening, mark.end())
        elif mark[0] == "{":
            head, opening = code[head_start:mark.start()], mark.start()
            if FUNCTION_HEAD.search(head) or not SCOPE_HEAD.search(head):
                depth = 1
        head_start = mark.end()


def with_switches(source: str, numbers: dict[Bug, int]) -> str:
    """Each bug must lie in a body. Reports still give the lines of the original."""
    def line_at(offset: int) -> str:
        return "\n#line " + str(source.count("\n", 0, offset) + 1) + "\n"

    bugs_of: dict[range | None, list[Bug]] = {}
    for bug in numbers:
        bugs_of.setdefault(bug.body_in(source), []).append(bug)
    result = source
    for body in reversed([body for body in function_bodies(source) if body in bugs_of]):
        branches = ""
        for bug in bugs_of[body]:
            planted = bug.plant_in(source)
            copy = planted[body.start:body.stop + len(planted) - len(source)]
            branches += f"if (ftgc_planted_bug == {numbers[bug]}){line_at(body.start)}{copy} else "
        original = line_at(body.start) + source[body.start:body.stop]
        result = f"{result[:body.start]}{{ {branches}{original} }}{result[body.stop:]}"
    return result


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

    def __init__(self, folder: Path, switched: list[Bug], compiler: str, jobs: int) -> None:
        self.source = folder / "ftgc"
        self.build_folder = self.source / "build" / "tsan"
        self.jobs = jobs
        self.numbers = {bug: number for number, bug in enumerate(switched, start=NO_BUG + 1)}
        shutil.copytree(PROJECT, self.source, ignore=shutil.ignore_patterns(".git", "build"))
        self.originals = {bug.file: (self.source / bug.file).read_text() for bug in switched}
        for file, original in self.originals.items():
            numbers = {bug: number for bug, number in self.numbers.items() if bug.file == file}
            (self.source / file).write_text(with_switches(original, numbers))
        switch = folder / "switch.h"
        switch.write_text(SWITCH)
        must_run("cmake", "-S", self.source, "--preset", "tsan", "-G", "Ninja",
                 f"-DCMAKE_CXX_COMPILER={compiler}", f"-DCMAKE_CXX_FLAGS=-include '{switch}'")
        self.build()

    def build(self) -> None:
        must_run("cmake", "--build", self.build_folder, "--target", "ftgc-stress",
                 "--parallel", str(self.jobs))

    @contextmanager
    def built_with(self, bug: Bug) -> Iterator[None]:
        """For a bug that has no switch. Those that share its file have none meanwhile."""
        path = self.source / bug.file
        before = path.read_text()
        try:
            path.write_text(bug.plant_in(self.originals.get(bug.file, before)))
            self.build()
            yield
        finally:
            path.write_text(before)

    def stress(self, bug: Bug, attempt: int, switch_on: bool = True) -> str | None:
        """Returns the output of a run that failed, or None."""
        number = self.numbers.get(bug, NO_BUG) if switch_on else NO_BUG
        result = run("env", f"FTGC_PLANTED_BUG={number}", self.build_folder / "bin" / "ftgc-stress",
                     "--mode", bug.mode, "--scenario", bug.scenario,
                     "--seconds", str(SECONDS_OF_TRIES[attempt]), "--seed", str(attempt + 1),
                     "--hang-seconds", str(HANG_SECONDS))
        if result.returncode == 0:
            return None
        if "To run it again:" not in result.stdout:
            raise Problem(f"{result.stdout}\n{bug.name}: ftgc-stress ended with status "
                          f"{result.returncode} and no verdict")
        return result.stdout


def cause_in(output: str) -> str:
    found = re.search(r"(?:WARNING|ERROR): (\w+Sanitizer: [^(\n]*?)(?: on | \(|\n)|FAILED: (.*)",
                      output)
    return (found[1] or found[2]) if found else "a failure"


def hunt_all(bugs: list[Bug], scratch: Scratch, verbose: bool) -> int:
    """Returns how many bugs survived."""
    def check_passes_without(bug: Bug) -> None:
        if output := scratch.stress(bug, attempt=0, switch_on=False):
            raise Problem(f"{output}\nthe suite fails with no bug planted")

    def is_caught(bug: Bug, attempts: range) -> bool:
        start = time.monotonic()
        output = next(filter(None, (scratch.stress(bug, attempt) for attempt in attempts)), None)
        if output or attempts.stop == len(SECONDS_OF_TRIES):
            verdict = f"caught: {cause_in(output)}" if output else "SURVIVED"
            details = output if output and verbose else ""
            print(f"{bug.name:<28}{time.monotonic() - start:4.0f} s  {verdict}\n{details}",
                  end="", flush=True)
        return output is not None

    every_attempt = range(len(SECONDS_OF_TRIES))
    switched = list(scratch.numbers)
    print("Checking that the same runs pass with no bug planted.", flush=True)
    with ThreadPoolExecutor(scratch.jobs) as pool:
        list(pool.map(check_passes_without, {(b.mode, b.scenario): b for b in bugs}.values()))
        caught = list(pool.map(lambda bug: is_caught(bug, every_attempt[:1]), switched))

    # A bug that got away may need threads that truly run at once, so it now has all the cores.
    survivors = sum(not was_caught and not is_caught(bug, every_attempt[1:])
                    for bug, was_caught in zip(switched, caught))
    for bug in bugs:
        if bug not in switched:
            with scratch.built_with(bug):
                survivors += not is_caught(bug, every_attempt)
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
                        help="compilers, or first tries, to run at once")
    parser.add_argument("--separately", action="store_true",
                        help="give each bug a build of its own, with no switch")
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
        switched = [bug for bug in bugs
                    if not arguments.separately and bug.body_in((PROJECT / bug.file).read_text())]
        scratch = Scratch(Path(folder), switched, arguments.compiler, arguments.jobs)
        return 1 if hunt_all(bugs, scratch, arguments.verbose) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (Problem, OSError) as error:
        print(f"plant_bugs.py: {error}", file=sys.stderr)
        sys.exit(2)
