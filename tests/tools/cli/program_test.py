"""`ftgc pauses -- COMMAND`. Nothing here depends on how fast a run is."""
import json
import os
import signal
import subprocess
from pathlib import Path
from typing import Any

from command import FTGC, MODES, PROJECT, CommandTest

HOST = os.environ["FTGC_HOST"]
PROGRAMS = Path(HOST).parent


class Program(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        self.scratch = self.folder / "100%p"
        self.scratch.mkdir()
        self.environment["TMPDIR"] = str(self.scratch)

    def tearDown(self) -> None:
        self.assertEqual(list(self.scratch.iterdir()), [])

    def results(self, *arguments: str | Path) -> Any:
        return json.loads(self.output("pauses", "--json", "-", *arguments))["results"]

    def test_the_programs_own_pauses_in_every_mode(self) -> None:
        self.environment["FTGC_OPTIONS"] = "mode=gil,workers=1"
        table = self.output("pauses", "--json", "r.json", "--html", "r.html", "--svg", "r.svg",
                            "--", HOST, "threads", "--json", "$x <i>'")
        report = json.loads((self.folder / "r.json").read_text())
        self.assertTrue(report["settings"]["command"].endswith(r" threads --json '$x <i>'\'''"))
        self.assertEqual(report["settings"]["options"], "mode=gil,workers=1")
        self.assertEqual([result["mode"] for result in report["results"]], MODES)
        for result in report["results"]:
            with self.subTest(result["mode"]):
                counts = [result[key] for key in ("collections", "full_collections", "collected")]
                self.assertEqual(counts, [2, 2, 14])
                losses = result["thread_losses"]
                self.assertEqual({loss["name"] for loss in losses}, {"main", "<b>\x1b[2J"})
                self.assertAlmostEqual(sum(loss["lost_us"] for loss in losses),
                                       result["stall_us"]["total"], places=2)
                self.assertLess(result["pause_us"]["max"], 1e6 * result["seconds"])
                self.assertGreater(result["peak_rss_bytes"], 1 << 20)
                self.assertFalse(result["stopped"])
        self.assertRegex(table, r"(?s)time lost.*<b>\\x1b\[2J.*run time.*peak memory")
        self.assertNotRegex(table, "throughput|ran in|\x1b")
        self.assertEqual(self.output("report", "r.json"), table)
        self.assertNotRegex((self.folder / "r.html").read_text(), "<b>|<i>")

    def test_the_examples_in_c_and_cpp(self) -> None:
        for command in (["example-lisp", "stw", PROJECT / "examples/lisp/counters.lisp"],
                        ["example-rooms", "stw"]):
            with self.subTest(command[0]):
                results = self.results("--", PROGRAMS / command[0], *command[1:])
                self.assertEqual([r["mode"] for r in results if r["collected"] > 0], MODES)

    def test_seconds_ends_a_server_and_all_that_it_started(self) -> None:
        script = '"$0" serve & echo $! > pid; wait'
        status, out, err = self.ftgc("pauses", "--modes", "stw", "--seconds", "3", "--json", "-",
                                     "--", "sh", "-c", script, HOST)
        self.assertEqual((status, err), (0, ""))
        self.assertTrue(json.loads(out)["results"][0]["stopped"])
        self.assertIn("--seconds ended the program in stw",
                      self.output("report", "-", stdin=out.encode()))
        with self.assertRaises(ProcessLookupError):
            os.kill(int((self.folder / "pid").read_text()), 0)

    def test_an_interruption_ends_the_program_too(self) -> None:
        with subprocess.Popen([FTGC, "pauses", "--show-output", "--", "sh", "-c",
                               'echo $$; exec "$0" serve', HOST], env=self.environment,
                              stderr=subprocess.PIPE, text=True) as command:
            assert command.stderr
            server = int(command.stderr.readline())
            self.assertEqual(command.stderr.readline(), "ready\n")
            command.terminate()
        self.assertEqual(command.returncode, -signal.SIGTERM)
        with self.assertRaises(ProcessLookupError):
            os.kill(server, 0)

    def test_each_run_reads_a_file_of_input_from_its_start(self) -> None:
        (self.folder / "input").write_text("once\n")
        with open(self.folder / "input", "rb") as given:
            done = subprocess.run([FTGC, "pauses", "--show-output", "--", "xargs", "-r", HOST],
                                  stdin=given, capture_output=True, text=True, check=True,
                                  env=self.environment)
        self.assertEqual(done.stderr, "".join(f"ran in {mode}\n" for mode in MODES))

    def test_several_processes_are_told_of(self) -> None:
        self.assertIn("Several processes started a runtime",
                      self.output("pauses", "--modes", "gil", "--", "sh", "-c", '"$0"; "$0"', HOST))

    def test_programs_that_give_no_figures(self) -> None:
        every = "ftgc: gil, gil-incremental, stw and concurrent: "
        for command, cause in [
            ([HOST, "no-runtime"], f"{every}{HOST} never started a runtime"),
            ([HOST, "deaf"], f"{every}{HOST} ignores the environment"),
            (["sh", "-c", r'"$0"; printf "no\033[2J\n" >&2; exit 3', HOST],
             f"{every}sh failed with exit status 3. Its standard error ended with:\n"
             "  no\\x1b[2J\n"),
            (["sh", "-c", "kill -KILL $$"], f"{every}sh was ended by a signal: Killed\n"),
            (["./absent"], "ftgc: cannot run ./absent: No such file or directory\n"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.complaint("pauses", "--", *command))
        self.assertIn("sleep never started a runtime in 0.01 s",
                      self.complaint("pauses", "--seconds", "0.01", "--", "sleep", "1000"))

    def test_a_mode_that_fails_loses_no_other(self) -> None:
        status, out, err = self.ftgc("pauses", "--modes", "stw,gil", "--json", "-", "--", "sh",
                                     "-c", 'FTGC_OPTIONS=$FTGC_OPTIONS,mode=gil "$0"', HOST)
        self.assertEqual((status, [r["mode"] for r in json.loads(out)["results"]]), (1, ["gil"]))
        self.assertEqual(err, "ftgc: stw: sh changes FTGC_OPTIONS, and so ran in gil\n")

    def test_misuse(self) -> None:
        for arguments, cause in {"--": "a command must follow it",
                                 "./host": "A program to run comes after `--`",
                                 "--live 1k -- true": "--live: it is for the built-in workloads",
                                 "--show-output": "it needs -- COMMAND"}.items():
            with self.subTest(arguments):
                self.assertIn(cause, self.complaint("pauses", *arguments.split(), status=2))
