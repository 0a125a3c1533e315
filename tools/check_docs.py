#!/usr/bin/python3
"""Checks that what the Markdown pages point at exists: each link, with its heading, each path in
the checkout, and each header or source that is named alone. The README must list every page.
"""
import re
import sys
from pathlib import Path

SOURCES = ("alloc", "threads", "gc", "runtime", "tools", "tests", "stress", "examples", "cmake",
           "docs")
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)")
PATH = re.compile(rf"(?<![\w/.<-])(?:{'|'.join(SOURCES)})/[\w/.*-]*")
SHORT_NAME = re.compile(r"`([\w/]+\.(?:h|cpp))`")


def prose_of(page: Path) -> str:
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page: Path) -> set[str]:
    """As GitHub derives them."""
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)}


def faults_in(root: Path) -> list[str]:
    readme = root / "README.md"
    pages = sorted(root.glob("docs/*.md"))
    listed = {root / name for name, _ in LINK.findall(prose_of(readme))}
    faults = [f"README.md: does not list docs/{page.name}" for page in pages if page not in listed]
    files = [file for folder in SOURCES for file in (root / folder).rglob("*")]
    for page in [*sorted(root.glob("*.md")), *pages]:
        missing = []
        for name, anchor in LINK.findall(prose_of(page)):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                missing.append(f"{name}#{anchor}".rstrip("#"))
        for path in PATH.findall(page.read_text(encoding="utf-8")):
            if not any(root.glob(path.rstrip("./"))):
                missing.append(path)
        for name in SHORT_NAME.findall(prose_of(page)):
            if not any(file.match(name) for file in files):
                missing.append(name)
        faults += [f"{page.relative_to(root)}: there is no {name}"
                   for name in dict.fromkeys(missing)]
    return faults


def main() -> int:
    faults = faults_in(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent)
    print("\n".join(faults) or "The docs point only at what exists.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
