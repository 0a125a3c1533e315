"""Users' text is shown, and never acted on by a terminal or refused by an XML parser."""
import json
import os
from xml.etree import ElementTree

from command import CommandTest, stored_report

UNSAFE = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e\ufffe\uffff]"
TEXT = "é\x1b[2J\x07\r\n\x7f\x9b\u202e\ufffe\uffff🧹"
SHOWN = r"é\x1b[2J\x07\x0d\x0a\x7f\u009b\u202e\ufffe\uffff🧹"
BRIEF = ["--live", "10", "--seconds", "0.01", "--modes", "gil"]


class ControlCharacters(CommandTest):
    def check(self, output: str, shown: str = SHOWN, times: int = 1) -> None:
        self.assertNotRegex(output, UNSAFE)
        self.assertEqual(output.count(shown), times, output[:1000])

    def test_in_each_text_of_a_report(self) -> None:
        report = stored_report() | {"ftgc_version": TEXT}
        report["machine"]["cpu"] = TEXT
        report["settings"].update(workload=TEXT + "\0", heap=TEXT, options=TEXT)
        saved = json.dumps(report).encode()
        self.check(self.output("report", "-", stdin=saved), times=4)
        self.check(self.output("report", "-", "--html", "-", stdin=saved), times=7)
        chart = ElementTree.fromstring(self.output("report", "-", "--svg", "-", stdin=saved))
        self.check("".join(chart.itertext()), SHOWN + r"\x00")

    def test_in_a_report_that_is_refused(self) -> None:
        wrong_mode = json.dumps(stored_report()).replace('"stw"', '"\\u009b\\u007f"')
        self.check(self.complaint("report", "-", stdin=wrong_mode.encode()), r"\u009b\x7f")
        self.check(self.complaint("report", "-", stdin='"\x9b\x7f'.encode()), r"\u009b\x7f")

    def test_in_file_names_and_flags(self) -> None:
        for arguments, status in [(["report", TEXT], 1), (["replay", TEXT], 1),
                                  (["pauses", "--heap", TEXT], 1), ([TEXT], 2),
                                  (["pauses", "--json", TEXT + "/r"], 1),
                                  (["replay", "-", "--" + TEXT], 2)]:
            with self.subTest(arguments):
                self.check(self.complaint(*arguments, status=status))
        (self.folder / TEXT).write_text("oops")
        self.check(self.complaint("replay", TEXT))

    def test_in_the_name_of_a_heap_with_bytes_that_are_not_utf_8(self) -> None:
        name = os.fsdecode(TEXT.encode() + b"\x9b\xed\xa0\x80")
        (self.folder / name).write_text("node 1")
        table = self.output("pauses", *BRIEF, "--heap", name,
                            "--json", "r.json", "--html", "r.html")
        self.check(table, SHOWN + "\ufffd")
        self.check((self.folder / "r.html").read_text(encoding="utf-8"), SHOWN + "\ufffd")
        self.assertEqual(self.output("report", "r.json"), table)
        saved = (self.folder / "r.json").read_text(encoding="utf-8")
        self.assertNotRegex(saved, UNSAFE)
        self.assertTrue(json.loads(saved)["settings"]["heap"].startswith(TEXT))

    def test_in_options(self) -> None:
        for options, shown in {"mode=\x1b[2J\x9b": r"mode cannot be '\x1b[2J\xc2\x9b'",
                               "\x1b" * 99: "option '" + r"\x1b" * 25 + "...'"}.items():
            with self.subTest(shown):
                self.environment["FTGC_OPTIONS"] = options
                self.check(self.complaint("pauses", *BRIEF, "--workload", "churn"), shown)
