"""How `ftgc replay` reads scenarios, and how it refuses them."""
import codecs
import subprocess

from command import FTGC, MODES, PROJECT, SAMPLES, CommandTest, needs_iconv_modules

SAMPLE = (SAMPLES / "scenario-v1.scn").read_text()
STATES = (SAMPLES / "scenario-v1.out").read_text()

WRONG_STEPS = {
    "node 1\nlnk 1 1": "2: unknown step 'lnk'; the steps are node, weak, link,",
    "node": "1: missing id; write 'node ID [finalizer|resurrect]'",
    "node -1": "1: id '-1' is not a non-negative integer",
    "node 1.5": "1: id '1.5' is not a non-negative integer",
    "node 1 finaliser": "1: unexpected 'finaliser'; write 'node ID [finalizer|resurrect]'",
    "node 1 finalizer resurrect": "1: unexpected 'resurrect'",
    "node 1\nweak 2 1 finalizer": "2: unexpected 'finalizer'; write 'weak ID TARGET [callback]'",
    "show\ncollect 2": "2: unexpected '2'; write 'collect'",
    "node 1\nlink 1": "2: missing id; write 'link A B...'",
    "node 1\nlink 1 1\nunlink 1 1 1": "3: unexpected '1'",
    "node 1\r\n\r\n# one\r\nnode 1": "4: id 1 already names an object",
    "node 1\nweak 2 2": "2: id 2 is not rooted: no earlier step makes it",
    "node 1\ndrop 1 1": "2: id 1 is not rooted: it was dropped and destroyed",
    "node 1\nlink 1 1\ndrop 1\nhold 1 1": "4: id 1 is not rooted: it was dropped\n",
    "thread 1\nnode 1 resurrect\nnode 2\ndrop 2\nlink 1 2": "5: id 2 is not rooted",
    "node 1\nweak 2 1\nlink 2 1": "3: id 2 is a weak reference, not a node",
    "node 1\nweak 2 1\nweak 3 2": "3: id 2 is a weak reference, not a node",
    "node 1\nnode 2\nunlink 1 2": "3: node 1 has no edge to 2",
    "node 1\nnode 2\ndrop 2\nhold 1 2": "4: node 1 has no edge to 2",
    "thread 1\nexit 0": "2: thread 0 is the main thread, which cannot exit",
    "thread 1\nexit 1": "2: thread 1 is the current thread",
    "thread 1\nthread 0\nexit 1\nexit 1": "4: thread 1 is not running",
    "\x1b[2J": "1: unknown step '\\x1b[2J'",
    "x" * 9999: f"1: unknown step '{'x' * 40}...'",
    "node 1\n\0\0": "2: a NUL character: this is not a text file",
    "node 1000000000000000000": "1: id '1000000000000000000' is past the limit of 999999999999",
    "node " + "9" * 30: f"1: id '{'9' * 30}' is past the limit",
    "\n".join(f"thread {n}" for n in range(1, 2000)):
        "1024: thread 1024 is past the limit of 1024 threads at once",
}


class Replay(CommandTest):
    def replay(self, scenario: bytes) -> str:
        return self.output("replay", "-", stdin=scenario)

    def test_format_version_1(self) -> None:
        for mode in MODES:
            self.assertEqual(self.output("replay", SAMPLES / "scenario-v1.scn", "--mode", mode),
                             STATES)

    @needs_iconv_modules
    def test_encodings(self) -> None:
        text = "# naïve ♻ 🧹 \u0a0d\n" + SAMPLE.replace("link 2 1", "link\u00a02\u30001")
        for encoding in ["utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be"]:
            for mark in "\ufeff", "":
                with self.subTest(encoding=encoding, mark=mark):
                    self.assertEqual(self.output("replay", "-", "--encoding", encoding,
                                                 stdin=(mark + text).encode(encoding)), STATES)
        self.assertEqual(self.output("replay", "-", "--encoding", "cp1252",
                                     stdin=("# naïve\n" + SAMPLE).encode("cp1252")), STATES)

    def test_text_that_is_not_utf_8_is_refused_with_the_cure(self) -> None:
        for encoding, cause in {"cp1252": ":9001: the text is not UTF-8 at the byte 0xef",
                                "utf-16": ":1: the text is not UTF-8 at the byte 0xff",
                                "utf-16le": ":1: a NUL character"}.items():
            with self.subTest(encoding):
                saved = ("#\r\n" * 9000 + "# naïve").encode(encoding)
                self.assertRegex(self.complaint("replay", "-", stdin=saved), cause + ".*--encoding")
        for name in "latin-99", "UTF-8//IGNORE", "":
            self.assertIn("--encoding: ",
                          self.complaint("replay", "-", "--encoding", name, status=2))

    def test_ways_of_typing(self) -> None:
        for text in [SAMPLE.replace("\n", "\r\n"), SAMPLE.replace("\n", "\r"), SAMPLE.rstrip(),
                     SAMPLE.replace(" ", "\t"), SAMPLE.replace("\n", " \n\t "), SAMPLE.upper(),
                     SAMPLE.title(), SAMPLE.replace("30", "030"), SAMPLE + "\x1a"]:
            with self.subTest(text=text[-30:]):
                self.assertEqual(self.replay(text.encode()), STATES)

    def test_a_cut_character(self) -> None:
        self.assertIn("<stdin>:1: the file ends in the middle of a UTF-8 character",
                      self.complaint("replay", "-", stdin=codecs.BOM_UTF8 + b"# \xe2\x99"))

    def test_wrong_steps(self) -> None:
        for scenario, cause in WRONG_STEPS.items():
            with self.subTest(cause=cause):
                (self.folder / "bad.scn").write_bytes(scenario.encode())
                complaint = self.complaint("replay", "bad.scn")
                self.assertIn("ftgc: bad.scn:" + cause, complaint)
                self.assertEqual(complaint.count("\n"), 1)

    def test_states_before_a_wrong_step_are_printed(self) -> None:
        status, out, _ = self.ftgc("replay", "-", stdin=b"node 1\nshow\ndrop 1 1\nshow")
        self.assertEqual((status, out), (1, "live=1 finalized= cleared= called=\n"))

    def test_large_ids_and_threads_that_come_and_go(self) -> None:
        self.assertEqual(self.replay(b""), "")
        comings = "".join(f"thread {n}\nnode {n}\nthread 0\nexit {n}\n" for n in range(1, 40))
        self.assertEqual(
            self.replay(f"node {10**18 - 1}\n{comings}thread 1\ndrop 2\nshow".encode()),
            f"live=1,3-39,{10**18 - 1} finalized= cleared= called=\n")

    def test_the_corpus_of_the_fuzzer_is_played_or_refused(self) -> None:
        corpus = sorted((PROJECT / "tests/tools/cli/corpus/scenario").iterdir())
        self.assertTrue(corpus)
        for path in corpus:
            with self.subTest(path.name):
                status, _, err = self.ftgc("replay", "-", stdin=path.read_bytes())
                self.assertRegex(f"{status} {err}", r"\A(0 |1 ftgc: <stdin>:\d+: [ -~]+\n)\Z")

    def test_files_that_cannot_be_read(self) -> None:
        self.assertIn("cannot read no.scn: No such file", self.complaint("replay", "no.scn"))
        self.assertIn("cannot read .: Is a directory", self.complaint("replay", "."))

    def test_a_full_disk_is_an_error(self) -> None:
        with open("/dev/full", "wb") as full:
            done = subprocess.run([FTGC, "replay", "-"], input=b"show", stdout=full,
                                  stderr=subprocess.PIPE, check=False)
        self.assertEqual((done.returncode, done.stderr),
                         (1, b"ftgc: cannot write to standard output\n"))


class Usage(CommandTest):
    def test_help_and_version(self) -> None:
        self.assertRegex(self.output("--version"), r"\Aftgc \d+\.\d+\.\d+\n\Z")
        self.assertRegex(self.output("--help"), r"(?s)replay.*pauses.*report")
        self.assertIn("Limits:", self.output("replay", "--help"))
        self.assertIn("--rate N", self.output("pauses", "--help"))

    def test_misuse(self) -> None:
        for arguments, cause in {"": "Usage:", "reply": "reply", "replay": "FILE is required",
                                 "replay a --mode fast": "--mode: unknown mode 'fast'; the modes",
                                 "replay a --fast": "--fast"}.items():
            self.assertIn(cause, self.complaint(*arguments.split(), status=2))
