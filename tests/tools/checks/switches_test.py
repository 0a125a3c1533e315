"""A bug behind a switch acts when it is selected, and at no other time."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[3] / "stress"))
from plant_bugs import SWITCH, Bug, with_switches  # noqa: E402

PROGRAM = """#include <stdio.h>
namespace {
constexpr int kConstant = 1'000;
constexpr int folded() { return 5; }
template <class T>
struct Holder {
  Holder() : first{1}, second(2) { second += 10; }
  auto sum() const noexcept -> T {  // }
    const auto brace = [] { return '}' - "}"[0]; };
    return first + second + brace();
  }
  T first, second;
};
}
int main() { printf("%d %d", Holder<int>().sum(), __LINE__); }
"""


def bug(find: str, replace: str) -> Bug:
    return Bug(name=find, what="", file="", find=find, replace=replace, mode="", scenario="")


class Switches(unittest.TestCase):
    def test_each_number_selects_its_own_bug(self) -> None:
        numbers = {bug("+= 10; }", "+= 20;\n}"): 1, bug("first + second", "second"): 2,
                   bug("+ brace()", "+ 100"): 3}
        with tempfile.TemporaryDirectory() as folder:
            program = Path(folder) / "program"
            subprocess.run(["c++", "-std=c++20", "-x", "c++", "-", "-o", program], text=True,
                           input=SWITCH + with_switches(PROGRAM, numbers), check=True)
            printed = [subprocess.check_output(program, env={"FTGC_PLANTED_BUG": number}, text=True)
                       for number in "0123"]
        self.assertEqual(printed, ["13 15", "23 15", "12 15", "113 15"])

    def test_a_bug_in_a_constant_gets_no_switch(self) -> None:
        for find in ["1'000", "return 5", "first{1}", "T first,"]:
            self.assertIsNone(bug(find, "").body_in(PROGRAM), find)
