"""tools/check_reference.py refuses each kind of public name that has no comment."""
import planted

HEADER = "runtime/include/ftgc/new.h"


class Reference(planted.CheckTest):
    script = "check_reference.py"
    sound_tree = {
        **{f"docs/reference/{page}.dox": "" for page in ("overview", "topics", "c_api")},
        "gc/include/ftgc/mode.h": "/// Text.\nenum class Mode {\n/// Text.\nstw };\n",
        "runtime/include/ftgc/ref.h": "namespace ftgc {\nnamespace detail { struct Access {}; }\n"
                                      "/// Text.\nclass Ref { friend detail::Access; int a_; };}\n",
        "runtime/include/ftgc/detail/handle.h": "void ftgc_detail_drop();\n",
    }

    def test_private_names_need_no_comment(self) -> None:
        self.assert_passes({})

    def test_public_names_with_no_comment(self) -> None:
        for text in ("namespace ftgc { class planted {}; }",
                     "namespace ftgc {\n// Not for the reference.\nvoid planted(); }",
                     "/// Text.\nstruct A { void planted(); };",
                     "/// Text.\nstruct A { int planted; };",
                     "/// Text.\nstruct A { friend void planted(A&) {} };",
                     "/// Text.\nenum class A { planted };",
                     "enum { planted = 1 };",
                     "typedef struct opaque planted;",
                     "FTGC_DETAIL_INLINE void planted(void);",
                     "#define planted 1"):
            with self.subTest(text):
                self.assert_refuses({HEADER: text + "\n"},
                                    r"new\.h:\d+: (ftgc::)?planted has no /// comment$")

    def test_a_link_to_nothing(self) -> None:
        self.assert_refuses({HEADER: "/// Text.\n///\n/// See \\ref gone.\nstruct A {};\n"},
                            "unable to resolve reference to 'gone'")
