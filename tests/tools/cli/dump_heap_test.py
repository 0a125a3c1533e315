"""tools/dump_heap.py, judged by what `ftgc replay` makes of its scenarios."""
import subprocess
import sys

from command import PROJECT, CommandTest

# Leaves 300 lists in dead cycles, and a list of 2,500 lists alive in a global.
PROGRAM = """
import gc, sys
gc.collect()
gc.disable()
kept = [[] for _ in range(2500)]
for _ in range(100):
    first = []
    first.append([[first]])
del first
print(sys.argv[1:])
"""


def count_live(state: str) -> int:
    runs = [run.split("-") for run in state.split()[0].removeprefix("live=").split(",")]
    return sum(int(run[-1]) - int(run[0]) + 1 for run in runs)


class DumpHeap(CommandTest):
    def dump(self, *arguments: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([sys.executable, "-B", PROJECT / "tools/dump_heap.py", *arguments],
                              cwd=self.folder, capture_output=True, text=True, check=False)

    def check_scenario(self, name: str) -> None:
        steps = [line.split() for line in (self.folder / name).read_text().splitlines()]
        nodes = sum(step[0] == "node" for step in steps)
        self.assertEqual(nodes - count_live(self.output("replay", name)), 300)
        edges: dict[str, list[int]] = {}
        for step in steps:
            if step[0] == "link":
                edges.setdefault(step[1], []).append(len(step) - 2)
        self.assertIn([1000, 1000, 500], edges.values())

    def test_a_script_with_arguments(self) -> None:
        (self.folder / "program.py").write_text(PROGRAM)
        done = self.dump("program.py", "-o", "its own")
        self.assertEqual((done.returncode, done.stdout), (0, "['-o', 'its own']\n"))
        self.check_scenario("heap.scn")

    def test_a_module_that_exits_in_another_directory(self) -> None:
        (self.folder / "program.py").write_text(PROGRAM + "import os; os.chdir('..'); sys.exit(3)")
        self.assertEqual(self.dump("-o", "exit.scn", "-m", "program").returncode, 3)
        self.check_scenario("exit.scn")

    def test_misuse_runs_nothing(self) -> None:
        (self.folder / "program.py").write_text(PROGRAM)
        for arguments, cause in {"": "name the script", "none.py": "no such script",
                                 "-o no/h.scn program.py": "cannot write no/h.scn",
                                 "-o program.py program.py": "would overwrite"}.items():
            done = self.dump(*arguments.split())
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(cause, done.stderr)

    def test_control_characters_in_names_are_escaped(self) -> None:
        (self.folder / "program.py").write_text("")
        name = "é\x1b[2J\r\x9b\u202e\udc9b"
        for arguments in (["-o", name, "program.py"], ["-o", name + "/h", "program.py"],
                          [name + ".py"], ["--" + name, "program.py"]):
            with self.subTest(ascii(arguments)):
                self.assertIn(r"é\x1b[2J\x0d\u009b\u202e" + "\ufffd", self.dump(*arguments).stderr)
