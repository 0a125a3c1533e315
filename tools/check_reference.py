#!/usr/bin/python3
"""Checks that each public name has a comment for the reference, and that Doxygen finds no fault,
such as a link to nothing. Doxygen's own warnings miss enumerators and names in a file with no
comment, so this reads its XML.
"""
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

CHECKOUT = Path(__file__).resolve().parent.parent
DOXYFILE = CHECKOUT / "docs/reference/Doxyfile"
TYPES = ("class", "struct", "union", "concept")


def is_documented(name: ElementTree.Element) -> bool:
    parts = name.findall("briefdescription") + name.findall("detaileddescription")
    return any(text.strip() for part in parts for text in part.itertext())


def is_public(name: ElementTree.Element) -> bool:
    return name.get("prot") != "private"


def undocumented_in(compound: ElementTree.Element) -> Iterator[str]:
    if not is_public(compound):
        return
    names = [(compound, compound)] if compound.get("kind") in TYPES else []
    for member in filter(is_public, compound.iter("memberdef")):
        if not member.findtext("name", "").startswith("@"):  # an enum with no name
            names.append((member, member))
        names += [(value, member) for value in member.findall("enumvalue")]
    for name, declaration in names:
        if not is_documented(name):
            place = declaration.findall("location")[0]
            yield (f"{place.get('file')}:{place.get('line')}: "
                   f"{name.findtext('name') or name.findtext('compoundname')} has no /// comment")


def faults_in(root: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as output:
        settings = (f'@INCLUDE = "{DOXYFILE}"\nOUTPUT_DIRECTORY = "{output}"\nLAYOUT_FILE =\n'
                    "HTML_EXTRA_STYLESHEET =\nGENERATE_HTML = NO\nGENERATE_XML = YES\n")
        done = subprocess.run(["doxygen", "-"], input=settings, cwd=root, text=True,
                              stderr=subprocess.PIPE, check=True)
        faults = done.stderr.splitlines()
        for file in sorted(Path(output, "xml").glob("*.xml")):
            for compound in ElementTree.parse(file).findall("compounddef"):
                faults += undocumented_in(compound)
    return list(dict.fromkeys(faults))


def main() -> int:
    faults = faults_in(Path(sys.argv[1]) if len(sys.argv) > 1 else CHECKOUT)
    print("\n".join(faults) or "Every public name is in the reference.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
