"""tools/check_docs.py refuses each kind of reference to nothing."""
import planted


class Docs(planted.CheckTest):
    script = "check_docs.py"
    sound_tree = {
        "README.md": "[a](docs/a.md#the-gc-module) [b](docs/b.md) [c](https://example.org/gc/c)",
        "docs/a.md": "## The `gc` module\n[up](#the-gc-module), `gc/heap/`, `x.h` and gc/*/x.h.\n"
                     "```sh\n# A comment\nhandlers[0](event)\n```\n",
        "docs/b.md": "",
        "gc/heap/x.h": "",
    }

    def test_sound_docs_pass(self) -> None:
        self.assert_passes({})

    def test_references_to_nothing(self) -> None:
        for text, name in {"[c](c.md)": "c.md", "[a](a.md#other)": "a.md#other",
                           "[a](a.md#a-comment)": "a.md#a-comment", "[here](#top)": "#top",
                           "`gc/x.h`": "gc/x.h", "`y.cpp`": "y.cpp", "`trace/x.h`": "trace/x.h",
                           "```sh\ntools/gone --help\n```": "tools/gone"}.items():
            with self.subTest(text):
                self.assert_refuses({"docs/b.md": text}, f"^docs/b.md: there is no {name}$")

    def test_a_page_that_the_readme_does_not_list(self) -> None:
        self.assert_refuses({"docs/c.md": ""}, "README.md: does not list docs/c.md")
