"""Which mimalloc CMake finds in a prefix, and which it refuses."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]


class Configure(unittest.TestCase):
    def configure(self, series: str, version: int) -> tuple[int, str]:
        """With a prefix that is laid out as mimalloc's own install does it."""
        with tempfile.TemporaryDirectory() as folder:
            prefix = Path(folder)
            headers = prefix / f"include/mimalloc-{series}"
            headers.mkdir(parents=True)
            (headers / "mimalloc.h").write_text(f"#define MI_MALLOC_VERSION {version}  // why\n")
            (prefix / "lib").mkdir()
            (prefix / "lib" / f"libmimalloc.so.{series}").touch()
            for link in (f"libmimalloc.so.{series[0]}", "libmimalloc.so"):
                (prefix / "lib" / link).symlink_to(f"libmimalloc.so.{series}")
            (prefix / "CMakeLists.txt").write_text(
                "cmake_minimum_required(VERSION 3.25)\nproject(finds NONE)\n"
                f'include("{PROJECT}/cmake/mimalloc.cmake")\n')
            done = subprocess.run(
                [os.environ["CMAKE"], "-S", prefix, "-B", prefix / "build",
                 f"-DCMAKE_PREFIX_PATH={prefix}"], text=True, capture_output=True, check=False)
            said = " ".join((done.stdout + done.stderr).split())
            return done.returncode, said.replace(folder, "")

    def test_supported_versions_are_found_in_their_prefix(self) -> None:
        for series, version, found in [
                ("2.0", 209, "2.0.9: /lib/libmimalloc.so.2"),
                ("2.1", 212, "2.1.2: /lib/libmimalloc.so.2"),
                ("2.4", 20401, "2.4.1: /lib/libmimalloc.so.2"),
                ("3.4", 30410, "3.4.10: /lib/libmimalloc.so.3")]:
            status, said = self.configure(series, version)
            self.assertEqual(status, 0, said)
            self.assertIn(f"Found mimalloc {found}", said)

    def test_other_versions_are_refused_by_name(self) -> None:
        for version, name in [(187, "1.8.7"), (206, "2.0.6"), (211, "2.1.1"), (315, "3.1.5"),
                              (40000, "4.0.0")]:
            status, said = self.configure(name[:3], version)
            self.assertNotEqual(status, 0)
            self.assertRegex(said, f"ftgc supports mimalloc 2.0.9, .* has {name}")

    def test_a_header_of_another_version_is_refused(self) -> None:
        status, said = self.configure("2.1", 20401)
        self.assertNotEqual(status, 0)
        self.assertIn("libmimalloc.so.2.1 is not the mimalloc 2.4.1", said)
