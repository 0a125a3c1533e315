"""Which mimalloc CMake finds in a prefix, and what a host sees of a static one."""
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]


class Configure(unittest.TestCase):
    def setUp(self) -> None:
        self.prefix = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, name: str, text: str = "") -> None:
        (self.prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (self.prefix / name).write_text(text)

    def run_there(self, *command: str) -> tuple[int, str]:
        done = subprocess.run(command, cwd=self.prefix, text=True, capture_output=True, check=False)
        said = " ".join((done.stdout + done.stderr).split())
        return done.returncode, said.replace(str(self.prefix), "")

    def succeed(self, *command: str) -> str:
        status, said = self.run_there(*command)
        self.assertEqual(status, 0, said)
        return said

    def configure(self, libraries: list[str], headers: str, version: int,
                  *flags: str) -> tuple[int, str]:
        self.setUp()
        for library in libraries:
            self.write(library)
        self.write(f"{headers}/mimalloc.h", f"#define MI_MALLOC_VERSION {version}  // why\n")
        self.write("CMakeLists.txt", "cmake_minimum_required(VERSION 3.25)\nproject(finds NONE)\n"
                   f'include("{PROJECT}/cmake/mimalloc.cmake")\n')
        return self.run_there(os.environ["CMAKE"], "-S", ".", "-B", "build",
                              f"-DCMAKE_PREFIX_PATH={self.prefix}", *flags)

    def test_each_way_of_writing_a_version_is_read(self) -> None:
        for version, name in [(205, "2.0.5"), (217, "2.1.7"), (20401, "2.4.1"), (301, "3.0.1"),
                              (3010, "3.0.10"), (3208, "3.2.8"), (30703, "3.7.3"),
                              (31000, "3.10.0")]:
            status, said = self.configure(["lib/libmimalloc.so"], "include", version)
            self.assertEqual(status, 0, said)
            self.assertIn(f"Found mimalloc {name}: /lib/libmimalloc.so", said)

    def test_a_static_library_is_found_and_preferred(self) -> None:
        for static, headers in [("lib/libmimalloc.a", "include"),
                                ("lib/mimalloc-2.1/libmimalloc.a", "include/mimalloc-2.1")]:
            status, said = self.configure([static, "lib/libmimalloc.so"], headers, 217)
            self.assertEqual(status, 0, said)
            self.assertIn(f"Found mimalloc 2.1.7: /{static}", said)

    def test_older_versions_are_refused_by_name(self) -> None:
        for version, name in [(187, "1.8.7"), (10911, "1.9.11"), (203, "2.0.3")]:
            status, said = self.configure(["lib/libmimalloc.so"], "include", version)
            self.assertNotEqual(status, 0)
            self.assertRegex(said, f"ftgc needs mimalloc 2.0.5 or later, but .* has {name}")

    def test_a_chosen_file_that_is_missing_is_named(self) -> None:
        status, said = self.configure([], "include", 209, "-DFTGC_MIMALLOC=/absent/libmimalloc.a")
        self.assertNotEqual(status, 0)
        self.assertIn("FTGC_MIMALLOC is /absent/libmimalloc.a, and there is no such file", said)

    # Debian has no static mimalloc, so this one only has the names.
    def test_a_static_library_keeps_its_names_and_its_malloc_from_the_host(self) -> None:
        loader = PROJECT / "alloc/system/mimalloc_static.cpp"
        names = set(re.findall(r"OFFER\((mi_\w+)", loader.read_text())) - {"mi_version"}
        self.write("include/mimalloc.h", '#define MI_MALLOC_VERSION 209\nextern "C" {\n'
                   + "".join(f"void {name}();\n" for name in names) + "int mi_version();\n}\n")
        self.write("lib/stand_in.c", "#include <stdlib.h>\n"
                   + "".join(f"void {name}(void) {{}}\n" for name in names)
                   + 'int mi_version(void) { return getenv("PATH") ? 0 : 209; }\n'
                   "void* malloc(size_t bytes) { abort(); }\n"
                   "__attribute__((destructor)) static void end(void) { abort(); }\n")
        self.succeed("cc", "-fPIC", "-c", "lib/stand_in.c")
        self.succeed("ar", "rc", "lib/libmimalloc.a", "stand_in.o")
        self.write("host.cpp", """
            #include <cstdio>
            #include <cstdlib>
            #include "alloc/system/mimalloc_library.h"
            extern "C" int mi_version() { return 7; }
            int main() {
              auto* ours = ftgc::detail::mimalloc::find_function("mi_version");
              std::printf("%d %d %d", reinterpret_cast<int (*)()>(ours)(), mi_version(),
                          std::getenv("PATH") != nullptr);
            }""")
        self.write("CMakeLists.txt", f"""
            cmake_minimum_required(VERSION 3.25)
            project(host CXX)
            set(CMAKE_CXX_STANDARD 20)
            set(PROJECT_SOURCE_DIR "{PROJECT}")
            include("{PROJECT}/cmake/mimalloc.cmake")
            add_executable(host host.cpp)
            target_include_directories(host PRIVATE "{PROJECT}")
            ftgc_add_mimalloc(host)""")
        self.succeed(os.environ["CMAKE"], "-S", ".", "-B", "build", "-G", "Ninja",
                     f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.succeed(os.environ["CMAKE"], "--build", "build")
        self.assertEqual(self.succeed("build/host"), "209 7 1")
