"""How `ftgc report` reads files, and how it refuses them."""
import json

from command import SAMPLES, STORED, CommandTest, needs_iconv_modules, stored_report

ENCODINGS = ["utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be"]
TABLE = (SAMPLES / "report-v1.txt").read_text()


def with_heap(name: str) -> str:
    report = stored_report()
    report["settings"]["heap"] = name
    return json.dumps(report, ensure_ascii=False)


class ReportInput(CommandTest):
    def table(self, saved: bytes, encoding: str) -> str:
        return self.output("report", "-", "--encoding", encoding, stdin=saved)

    @needs_iconv_modules
    def test_encodings(self) -> None:
        # In one of the two, a pair of surrogates lies across the end of a block.
        name = "naïve ♻ " + "🧹" * 5000 + "x" + "🧹" * 5000
        for encoding in ENCODINGS:
            for mark in "\ufeff", "":
                with self.subTest(encoding=encoding, mark=mark):
                    saved = (mark + with_heap(name) + "\r\n").encode(encoding)
                    self.assertEqual(self.table(saved, encoding), f"heap of {name}\n{TABLE}")

    @needs_iconv_modules
    def test_a_lone_surrogate_and_a_cut_character(self) -> None:
        for saved, cause in {
            with_heap("a\ud800b").encode("utf-16", "surrogatepass"): "the text is not UTF-16",
            STORED.read_text().encode("utf-16")[:-1]: "the file ends in the middle of a UTF-16",
        }.items():
            self.assertIn("<stdin>: " + cause,
                          self.complaint("report", "-", "--encoding", "utf-16", stdin=saved))

    def test_other_files_are_refused_in_one_short_line(self) -> None:
        text = json.dumps(stored_report())
        long_line = stored_report()
        long_line["results"][0]["pause_timeline"] = [[0, 1]] * 1025
        for wrong, cause in {
            "": "parse error at line 1",
            "node 1": "parse error at line 1",
            '"' + "x" * 9999: "missing closing quote",
            "{}": "not a report of `ftgc pauses --json`",
            "[" * 100_000: "nested too deeply.*the limit is 32 levels",
            text + "\0more": "a NUL character",
            text.replace('"format_version": 1', '"format_version": 2'): "has format version 2",
            text.replace('"stall_us"', '"stalls"'): "key 'stall_us' not found",
            text.replace('"cores": 2', '"cores": null'): "/machine/cores.*must be number",
            text.replace('"stw"', '"fast"'): 'unknown mode "fast"',
            text.replace('"stw"', f'"{"x" * 9999}"'): 'unknown mode "xxx',
            text.replace('"max": ', '"max": -'): "is out of range",
            text.replace('"workload": "', '"workload": "' + "x" * 101): "limit of 100 bytes",
            with_heap("x" * 500_001): "limit of 500,000 bytes",
            json.dumps(long_line): "limit of 1,024 points",
            json.dumps(stored_report() | {"results": []}): "has no results",
        }.items():
            with self.subTest(cause):
                complaint = self.complaint("report", "-", stdin=wrong.encode())
                self.assertRegex(complaint, rf"\Aftgc: <stdin>: .*{cause}.*\n\Z")
                self.assertLess(len(complaint), 400)
