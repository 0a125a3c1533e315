"""Prints how to embed this CPython, as a CMake list: its name, its headers, then what to link."""

import platform
import sys
import sysconfig
from pathlib import Path


def setting(name: str) -> str:
    return str(sysconfig.get_config_var(name) or "")


def main() -> None:
    if platform.python_implementation() != "CPython" or sys.hexversion < 0x03090000:
        sys.exit("it is not CPython 3.9 or later")
    headers = Path(setting("INCLUDEPY"))
    if not (headers / "Python.h").exists():
        sys.exit(f"there is no Python.h in {headers}")
    candidates = [Path(setting(folder)) / setting("LDLIBRARY") for folder in ("LIBDIR", "LIBPL")]
    library = next((path for path in candidates if path.exists()), None)
    if library is None:
        sys.exit(f"there is no {candidates[0]}")

    link = [str(library)]
    if library.suffix == ".a":
        link += " ".join(map(setting, ("LIBS", "SYSLIBS", "MODLIBS"))).split() + ["-no-pie"]
    threading = " free-threaded" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
    print(";".join([f"CPython {platform.python_version()}{threading}", str(headers), *link]))


if __name__ == "__main__":
    main()
