#!/usr/bin/python3
"""Checks the library's includes against the map in docs/contributing.md.

Each folder may use only those listed before it, no modules (x.h with x.cpp) include each other in a
circle, no private folder holds more than 16 modules, and only gc/control and runtime/ reach for the
global collector().
"""
import graphlib
import re
import sys
from collections import Counter
from pathlib import Path

FOLDERS = [
    "alloc/include", "alloc/system", "alloc",
    "threads/include", "threads/system", "threads",
    "gc/include", "gc/support", "gc/pacer", "gc/heap", "gc/counts", "gc/report", "gc/usage",
    "gc/mutator", "gc/weak", "gc/trace", "gc/audit", "gc/background", "gc/reclaim", "gc/collect",
    "gc/backends", "gc/backends/parallel", "gc/backends/concurrent", "gc/control",
    "runtime/include", "runtime", "runtime/observe", "runtime/record", "runtime/c",
]
MOST_MODULES = 16
INCLUDE = re.compile(r'^#\s*include\s*[<"]([^>"]+)[>"]', re.MULTILINE)


def folder_of(file: Path) -> str:
    """All that a layer installs counts as one folder, since those paths are fixed."""
    return "/".join(file.parts[:2]) if file.parts[1] == "include" else file.parent.as_posix()


def faults_in(root: Path) -> list[str]:
    layers = sorted({folder.split("/")[0] for folder in FOLDERS})
    files = sorted(file.relative_to(root) for layer in layers for file in (root / layer).rglob("*")
                   if file.suffix in (".h", ".cpp"))
    by_name = {"/".join(file.parts[2 if file.parts[1] == "include" else 0:]): file
               for file in files}
    faults = [f"{file}: its folder has no place in the order of tools/check_layers.py"
              for file in files if folder_of(file) not in FOLDERS]
    if faults:
        return faults

    uses: dict[Path, set[Path]] = {}
    for file in files:
        text = (root / file).read_text(encoding="utf-8")
        rank = FOLDERS.index(folder_of(file))
        module = file.with_suffix("")
        uses.setdefault(module, set())
        for used in (by_name[name] for name in INCLUDE.findall(text) if name in by_name):
            if FOLDERS.index(folder_of(used)) > rank:
                faults.append(f"{file}: includes {used}, whose folder comes after its own")
            if file.parts[1] == "include" and used.parts[1] != "include":
                faults.append(f"{file}: is installed, and includes {used}, which is not")
            uses[module] |= {used.with_suffix("")} - {module}
        if rank < FOLDERS.index("gc/control") and re.search(r"\bcollector\(\)", text):
            faults.append(f"{file}: uses collector(); have what it needs handed to it")

    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        faults.append("modules form a circle: " + " <- ".join(map(str, error.args[1])))
    for folder, count in Counter(folder_of(module) for module in uses).items():
        if count > MOST_MODULES and not folder.endswith("/include"):
            faults.append(f"{folder}: holds {count} modules, and {MOST_MODULES} is the most")
    return faults


def main() -> int:
    faults = faults_in(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent)
    print("\n".join(faults) or "The layers hold.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
