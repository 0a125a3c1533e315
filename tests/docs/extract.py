"""extract.py FOLDER PAGE...: writes the programs in the pages to FOLDER, and prints their names.

Each block of C or C++ that has a `main` ends a program. That program begins with the page's earlier
blocks in its language that have none. Of blocks with the same first line, only the last is used.
A text block that follows "It prints:" is written beside the program, as its output.
"""

import re
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(cpp|c)\n(.*?)^```\n(?:\nIt prints:\n\n```text\n(.*?)^```)?", re.M | re.S)


def programs_in(page):
    parts = {"c": {}, "cpp": {}}
    unused = set()
    for language, code, output in BLOCK.findall(page.read_text(encoding="utf-8")):
        if re.search(r"^int main\(", code, re.M):
            unused.discard(language)
            yield language, "\n".join([*parts[language].values(), code]), output
        else:
            first_line = code.partition("\n")[0]
            parts[language].pop(first_line, None)
            parts[language][first_line] = code
            unused.add(language)
    if unused:
        sys.exit(f"{page}: its last block of code is in no program, since no main follows")


def write(path, text):
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


folder = Path(sys.argv[1])
names = []
for page in map(Path, sys.argv[2:]):
    for number, (language, code, output) in enumerate(programs_in(page), 1):
        stem = f"{page.stem.lower()}-{number}"
        names.append(f"{stem}.{language}")
        write(folder / names[-1], code)
        write(folder / f"{stem}.out", output)
print(";".join(names), end="")
