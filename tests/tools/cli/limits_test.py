"""Endless and huge input is refused with the name of a limit, and the largest report is not."""
import json
import subprocess

from command import FTGC, MODES, CommandTest, stored_report

MIB = 1 << 20


class Limits(CommandTest):
    def endless(self, arguments: str, start: bytes, piece: bytes) -> str:
        """The complaint of a command that must stop reading long before its input ends."""
        block = piece * (MIB // len(piece))
        with subprocess.Popen([FTGC, *arguments.split()], stdin=subprocess.PIPE,
                              stderr=subprocess.PIPE, bufsize=0) as command:
            assert command.stdin and command.stderr
            with self.assertRaises(BrokenPipeError):
                command.stdin.write(start)
                for _ in range(300):
                    command.stdin.write(block)
            complaint = command.stderr.read().decode()
        self.assertEqual(command.returncode, 1)
        return complaint

    def test_an_endless_report(self) -> None:
        cause = "larger than the limit of 128 MiB"
        self.assertIn(cause, self.complaint("report", "/dev/zero"))
        for start, piece in (b"", b" "), (b'"', b"x"), (b"[", b"{},"):
            with self.subTest(start=start, piece=piece):
                self.assertIn(cause, self.endless("report -", start, piece))

    def test_an_endless_scenario(self) -> None:
        self.assertIn("/dev/zero:1: a NUL character", self.complaint("replay", "/dev/zero"))
        self.assertIn("<stdin>:1: the line is longer than the limit of 64 MiB",
                      self.endless("replay -", b"", b"x"))
        for arguments in "replay -", "pauses --heap -":
            with self.subTest(arguments):
                self.assertIn("past the limit of 128 MiB without a step",
                              self.endless(arguments, b"node 1\n", b"\n# and so on and on\n"))

    def test_a_report_of_too_many_values(self) -> None:
        self.assertIn("past the limit of 10,000,000 values",
                      self.complaint("report", "-", stdin=b"[" + b"{}," * 10**7 + b"{}]"))

    def test_a_report_of_too_many_results(self) -> None:
        report = stored_report()
        no_lines = dict.fromkeys(["stall_percentiles", "pause_timeline"], [])
        report["results"] = [report["results"][0] | no_lines] * 4097
        self.assertIn("past the limit of 4,096 results",
                      self.complaint("report", "-", stdin=json.dumps(report).encode()))

    def test_the_largest_report_that_pauses_can_write(self) -> None:
        report = stored_report()
        report["settings"]["options"] = "\ufffd" * (128 << 10)
        longest = report["results"][0] | {
            "mode": "MODE", "threads": "THREADS",
            "pause_timeline": [[999999.123456789, 123456789.123]] * 512,
            "stall_percentiles": [[99.99999999999999, 123456789.123]] * 76,
            "minimum_utilisation": [[10000000.0, 0.11617374000000003]] * 16}
        one = json.dumps(longest, separators=(",", ":"))
        results = ",".join(one.replace("MODE", mode).replace('"THREADS"', str(threads))
                           for threads in range(1, 1025) for mode in MODES)
        text = json.dumps(report | {"results": ["ALL"]}).replace('"ALL"', results)
        self.assertIn("1,024 threads", self.output("report", "-", stdin=text.encode()))
