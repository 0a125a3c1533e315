#!/usr/bin/env python3
"""Writes the shape of a Python program's heap as a scenario: its containers and their edges, and
none of their contents.

Run a program under this script to get its heap as it ends, or import it and call `dump(path)` at
the moment that matters. `ftgc pauses --heap` and `ftgc replay` read the result.
"""
import argparse
import gc
import os
import runpy
import sys
from array import array
from typing import NoReturn, Sequence, TextIO

IDS_PER_LINE = 1000  # keeps a huge list far below the limit on a line's length


def printable(text: str) -> str:
    """Escapes what a terminal would act on, in the same spelling as the ftgc command."""
    def shown(character: str) -> str:
        if "\ud800" <= character <= "\udfff":  # a byte of a name that is not UTF-8
            return "\ufffd"
        if character.isprintable():
            return character
        code = ord(character)
        return f"\\x{code:02x}" if code < 0x80 else f"\\u{code:04x}"

    return "".join(map(shown, text))


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def write_step(out: TextIO, step: str, ids: Sequence[int]) -> None:
    for start in range(0, len(ids), IDS_PER_LINE):
        print(step, *ids[start:start + IDS_PER_LINE], file=out)


def dump(path: "str | os.PathLike[str]") -> int:
    """Writes the objects that the collector tracks, dead cycles too, and returns their number.

    The roots are the objects that have references from elsewhere, as the collector itself finds
    them. If other threads change the heap meanwhile, some roots may be wrong.
    """
    objects = gc.get_objects()
    count = len(objects)
    objects.append([])  # nothing else holds it, so its count is what looking adds to every count
    outside = array("q", map(sys.getrefcount, objects))
    looking = outside.pop()
    number_of = {id(objects[number]): number for number in range(count)}

    with open(path, "w", encoding="ascii") as out:
        print(f"# The heap of a Python {sys.version_info[0]}.{sys.version_info[1]} process.",
              file=out)
        out.writelines(f"node {number}\n" for number in range(count))
        for number in range(count):
            addresses = map(id, gc.get_referents(objects[number]))
            targets = [number_of[address] for address in addresses if address in number_of]
            for target in targets:
                outside[target] -= 1
            write_step(out, f"link {number}", targets)
        write_step(out, "drop", [number for number in range(count) if outside[number] <= looking])
        print("collect", file=out)
    return count


def run_and_dump(output: str, program: list[str], is_module: bool) -> None:
    sys.argv = program
    sys.path[0] = os.getcwd() if is_module else os.path.dirname(os.path.abspath(program[0]))
    # Either the result or a passing exception's traceback keeps the program's globals alive.
    kept = []
    try:
        if is_module:
            kept.append(runpy.run_module(program[0], run_name="__main__", alter_sys=True))
        else:
            kept.append(runpy.run_path(program[0], run_name="__main__"))
    finally:
        print(f"dump_heap.py: wrote {dump(output)} objects to {printable(output)}", file=sys.stderr)


def main() -> None:
    parser = Parser(description=__doc__)
    parser.add_argument("-o", "--output", default="heap.scn", help="default: heap.scn")
    parser.add_argument("-m", dest="is_module", action="store_true", help="the program is a module")
    parser.add_argument("program", nargs=argparse.REMAINDER, help="a script and its arguments")
    options = parser.parse_args()
    if not options.program:
        parser.error("name the script to run")
    if not options.is_module and not os.path.exists(options.program[0]):
        parser.error(f"no such script: {options.program[0]}")
    output = os.path.abspath(options.output)  # the program may change the directory
    if os.path.realpath(output) == os.path.realpath(options.program[0]):
        parser.error("the output would overwrite the script")
    try:
        open(output, "ab").close()  # better now than after a long run
    except OSError as error:
        parser.error(f"cannot write {options.output}: {error.strerror}")
    run_and_dump(output, options.program, options.is_module)


if __name__ == "__main__":
    main()
