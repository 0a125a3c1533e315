"""tools/check_layers.py refuses each break of the rules that it states."""
import planted


def include(name: str) -> str:
    return f'#include "{name}"\n'


class Layers(planted.CheckTest):
    script = "check_layers.py"
    sound_tree = {
        "gc/include/ftgc/stats.h": "#include <vector>\n",
        "gc/heap/a.h": "#include <ftgc/stats.h>\n",
        "gc/heap/a.cpp": include("gc/heap/a.h"),
        "gc/heap/b.h": include("gc/heap/a.h"),
        "gc/heap/c.h": include("gc/heap/b.h"),
        "gc/control/top.h": include("gc/heap/c.h") + "Collector& collector();\n",
        "runtime/include/ftgc/ref.h": "",
    }

    def test_a_sound_tree_passes(self) -> None:
        self.assert_passes({})

    def test_a_circle_that_closes_in_a_source_file(self) -> None:
        self.assert_refuses({"gc/heap/a.cpp": include("gc/heap/c.h")}, "circle: .*gc/heap/b")

    def test_an_upward_include(self) -> None:
        self.assert_refuses({"gc/heap/d.cpp": include("gc/control/top.h")},
                            "gc/heap/d.cpp: includes gc/control/top.h, whose folder comes after")

    def test_an_upward_include_of_an_installed_header(self) -> None:
        self.assert_refuses({"gc/control/d.cpp": "#  include <ftgc/ref.h>\n"},
                            "includes runtime/include/ftgc/ref.h, whose folder comes after")

    def test_an_installed_header_that_includes_a_private_one(self) -> None:
        self.assert_refuses({"runtime/include/ftgc/ref.h": include("gc/heap/a.h")},
                            "ref.h: is installed, and includes gc/heap/a.h")

    def test_an_over_full_folder(self) -> None:
        full = {f"gc/trace/m{number}.{end}": "" for number in range(16) for end in ("h", "cpp")}
        self.assert_passes(full)
        self.assert_refuses(full | {"gc/trace/more.h": ""}, "gc/trace: holds 17 modules")

    def test_a_folder_with_no_place(self) -> None:
        self.assert_refuses({"gc/misc/d.h": ""}, "gc/misc/d.h: its folder has no place")

    def test_the_global_collector_in_a_lower_room(self) -> None:
        self.assert_refuses({"gc/backends/d.cpp": "collector().step();\n"},
                            r"gc/backends/d.cpp: uses collector\(\)")
