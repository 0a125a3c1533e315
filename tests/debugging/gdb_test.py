"""A core dump is small and holds the objects, and the pretty-printers read them."""
import os
import re
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path

HOST = os.environ["HOST"]
PRINTERS = Path(__file__).resolve().parents[2] / "tools/gdb_printers.py"
# A thread's stack and its malloc arena take 72 MiB. The heap's range would take gigabytes.
MOST_BYTES = 128 << 20


def node(count: str = "1 reference", kind: str = "Node") -> str:
    return f"{kind}, {count} = {{get() = ADDRESS}}"


# S stands for the scene.
EXPECTED = {
    "S": node(kind="Scene"),
    "*root_of_crash": node(),
    "S->ring": node("2 references"),
    "*S->ring": "{<ftgc::Object> = Node, 2 references (2 by its owner), weakly referenced, "
                f"id = 1, next = {node('2 references')}}}",
    "S->ring->next->next.get()->id": "1",
    "S->special": node(kind="Special"),
    "S->special->id": "2",
    "S->none": "empty",
    "S->immortal": node("immortal"),
    "S->atomic": node(),
    "S->weak": "weakly, " + node("2 references"),
    "S->expired": "expired",
    "*S->list": f"List of 2 = {{{node()}, empty}}",
    "*S->tuple": f"Tuple of 1 = {{{node()}}}",
    "*S->by_number": f"Dict of 2 = {{[10] = {node()}, [30] = {node()}}}",
    "*S->by_node": f"Dict of 1 = {{[{node(kind='Special')}] = {node()}}}",
    "S->moving->entries_.rehash_->passed > 0": "true",
    "-elements 6 -- *S->moving": "Dict of 4135 = {[0] = empty, [2] = empty, [3] = empty...}",
    "*S->cache": "weak dictionary of 1",
    "S->values": f"Vector of 2 = {{immediate 0x55, {node()}}}",
    "S->queues": f"Map of 1 = {{[3] = Deque of 2 = {{{node()}, empty}}}}",
    "S->set": "Set of 2 = {4, 5}",
}


class Gdb(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def gdb(self, mode: str, *commands: str) -> str:
        arguments = [word for command in commands for word in ("-ex", command)]
        return subprocess.run(
            ["gdb", "-nx", "-batch", "-x", PRINTERS, *arguments, HOST], cwd=self.folder,
            env={**os.environ, "FTGC_OPTIONS": f"mode={mode}", "DEBUGINFOD_URLS": ""}, text=True,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False, timeout=300).stdout

    def check_core(self, core: Path) -> None:
        self.assertLess(core.stat().st_size, MOST_BYTES)
        prints = ["print " + re.sub(r"\bS\b", "(*scene_of_crash)", what) for what in EXPECTED]
        said = self.gdb("", f"core-file {core}", "frame function main", *prints)
        found = re.findall(r"^\$\d+ = (.*)", re.sub(r"0x[0-9a-f]{6,}", "ADDRESS", said), re.M)
        self.assertEqual(found, list(EXPECTED.values()), said)

    def test_a_core_that_gdb_writes(self) -> None:
        self.gdb("concurrent", "run crash", "generate-core-file core")
        self.check_core(self.folder / "core")

    def test_a_core_that_the_system_writes(self) -> None:
        pattern = Path("/proc/sys/kernel/core_pattern").read_text()
        _, most = resource.getrlimit(resource.RLIMIT_CORE)
        if pattern.startswith(("|", "/", "@")) or 0 <= most < MOST_BYTES:
            self.skipTest("this system writes no core into the current folder")
        subprocess.run(
            [HOST, "crash"], cwd=self.folder, env={**os.environ, "FTGC_OPTIONS": "mode=gil"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (MOST_BYTES, most)),
            check=False)
        [core] = self.folder.iterdir()
        self.check_core(core)
