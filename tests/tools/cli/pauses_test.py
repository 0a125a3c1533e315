"""`ftgc pauses` on small heaps. Nothing here depends on how fast a run is."""
import json
import os
import pty
import subprocess
from pathlib import Path
from typing import Any

from command import CASES, FTGC, MODES, SAMPLES, CommandTest

BRIEF = ["--live", "1k", "--seconds", "0.02"]
SHAPES = ["rings", "vectors", "traversed", "two-way", "one-way", "big-list", "big-dict"]


def keys_of(value: Any, prefix: str = "") -> set[str]:
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, prefix)}
    if isinstance(value, dict):
        return {key for name in value for key in keys_of(value[name], f"{prefix}.{name}")}
    return {prefix}


class Pauses(CommandTest):
    def report(self, *flags: str | Path) -> Any:
        return json.loads(self.output("pauses", "--json", "-", *flags))

    def test_every_mode_by_default_with_figures_that_agree(self) -> None:
        # So low a threshold that every mode collects in these 200 requests.
        self.environment["FTGC_OPTIONS"] = "thresholds=20:10:10"
        report = self.report("--live", "10", "--seconds", "0.2", "--rate", "1k")
        self.assertEqual(report["format_version"], 1)
        self.assertLessEqual(keys_of(json.loads((SAMPLES / "report-v1.json").read_text())),
                             keys_of(report))
        self.assertEqual([result["mode"] for result in report["results"]], MODES)
        for result in report["results"]:
            with self.subTest(result["mode"]):
                self.check_figures(result)
        (more,) = report["more_workloads"]
        self.assertEqual((report["settings"]["workload"], more["workload"]), ("churn", "two-way"))
        self.assertEqual([result["mode"] for result in more["results"]], MODES)

    def check_figures(self, result: Any) -> None:
        self.assertEqual((result["threads"], result["live_objects"]), (2, 10))
        self.assertGreater(result["collections"], 0)
        pauses_each = {"gil": 1, "gil-incremental": 1, "stw": 2}.get(result["mode"])
        if pauses_each:
            self.assertEqual(result["pauses"], pauses_each * result["collections"])
        kinds = ["first_pause_us", "second_pause_us", "handshake_us"]
        self.assertEqual(result["pauses"], sum(result[kind]["count"] for kind in kinds))
        for times in result["pause_us"], result["stall_us"]:
            self.assertTrue(0 < times["p50"] <= times["p99"] <= times["p999"] <= times["max"])
        self.assertLessEqual(result["safepoint_us"]["max"], result["pause_us"]["max"])
        self.assertAlmostEqual(result["nodes_per_second"] * result["seconds"],
                               100 * result["requests"], places=3)
        self.assertGreater(result["peak_rss_bytes"], result["live_bytes"])
        self.assertEqual(result["stall_percentiles"][-1], [100, result["stall_us"]["max"]])
        self.assertEqual(result["distorted"], result["other_load"] >= 0.05)
        self.assertLessEqual(len(result["pause_timeline"]), 512)
        self.assertTrue(all(0 <= share < 1 for _, share in result["minimum_utilisation"]))

    def test_a_sweep_of_aging_to_every_kind_of_file(self) -> None:
        table = self.output("pauses", *BRIEF, "--workload", "Aging,BIG_LIST", "--threads", "1,3",
                            "--modes", "STW, gil_incremental",
                            "--json", "r.json", "--html", "r.html", "--svg", "r.svg")
        results = json.loads((self.folder / "r.json").read_text())["results"]
        self.assertEqual([(r["threads"], r["mode"], r["live_objects"]) for r in results],
                         [(n, mode, 1000) for n in (1, 3) for mode in ("stw", "gil-incremental")])
        self.assertIn("aging, 1,000 live objects, 3 threads", table)
        self.assertEqual(table.count("\nbig-list, "), 2)
        self.assertEqual(self.output("report", "r.json"), table)
        for kind in "html", "svg":
            self.assertEqual(self.output("report", "r.json", f"--{kind}", "-"),
                             (self.folder / f"r.{kind}").read_text())

    def test_every_shape(self) -> None:
        report = self.report(*BRIEF, "--modes", "stw,concurrent", "--workload", ",".join(SHAPES))
        sweeps = [report | report["settings"], *report["more_workloads"]]
        self.assertEqual([(sweep["workload"], len(sweep["results"])) for sweep in sweeps],
                         [(shape, 2) for shape in SHAPES])

    def test_the_collection_that_ends_a_shape_is_not_counted(self) -> None:
        self.environment["FTGC_OPTIONS"] = "thresholds=0:0:0"
        (result,) = self.report(*BRIEF, "--modes", "stw", "--workload", "one-way")["results"]
        self.assertEqual((result["collections"], result["pause_timeline"]), (0, []))

    def test_the_real_heap(self) -> None:
        (result,) = self.report("--heap", CASES / "real-heap.scn", "--workload", "churn",
                                "--modes", "stw", "--seconds", "0.1")["results"]
        self.assertEqual(result["live_objects"], 60_209 - 22_257 + 1)  # and one holds the roots
        self.assertEqual(result["pauses"], 2 * result["collections"])

    def test_a_heap_is_copied_up_to_live(self) -> None:
        name = os.fsdecode(b"caf\xe9.scn")
        (self.folder / name).write_text("node 1\nnode 2\nweak 3 2\nlink 1 1 3\ndrop 3\n"
                                        "node 4\nlink 4 4\ndrop 4\n")
        (result,) = self.report(*BRIEF, "--heap", name, "--modes", "concurrent",
                                "--workload", "churn")["results"]
        self.assertEqual(result["live_objects"], 334 * 3 + 1)

    def test_a_heap_gets_old_garbage_by_default(self) -> None:
        (self.folder / "one.scn").write_text("node 1")
        # A schedule fixes the number of requests, and these thresholds make them enough.
        self.environment["FTGC_OPTIONS"] = "thresholds=100:1:1,collection_interval=0"
        flags = ["--heap", "one.scn", "--modes", "gil", "--threads", "1", "--rate", "1k",
                 "--seconds", "1"]
        report = self.report(*flags)
        self.assertEqual(report["settings"]["workload"], "mixed")
        self.assertGreater(report["results"][0]["full_collections"], 0)

    def test_a_schedule_accounts_for_every_request(self) -> None:
        flags = ["--live", "0", "--modes", "stw", "--seconds", "0.1", "--rate"]
        (easy,) = self.report(*flags, "200")["results"]
        self.assertEqual(easy["requests"] + easy["requests_missed"], 20)

        # No machine keeps up with this, so each request waits for all those before it.
        (swamped,) = self.report(*flags, "1e9")["results"]
        self.assertEqual(swamped["requests"] + swamped["requests_missed"], 10**8)
        self.assertGreater(swamped["requests_missed"], 0)
        self.assertGreater(swamped["stall_us"]["total"], 4e6 * swamped["seconds"])

    def test_one_failed_run_loses_no_other(self) -> None:
        self.environment["FTGC_OPTIONS"] = "mode=gil"
        status, out, err = self.ftgc("pauses", *BRIEF, "--modes", "stw,gil", "--json", "-")
        self.assertEqual((status, [r["mode"] for r in json.loads(out)["results"]]), (1, ["gil"]))
        self.assertIn("ftgc: stw, 2 threads: FTGC_OPTIONS sets another mode", err)

    def test_progress_shows_on_a_terminal(self) -> None:
        ours, theirs = pty.openpty()
        with open(ours, "rb", buffering=0) as screen, open(theirs, "wb") as terminal:
            subprocess.run([FTGC, "pauses", *BRIEF, "--modes", "gil"], stderr=terminal,
                           stdout=subprocess.DEVNULL, check=True)
            self.assertIn(b"\r[1/2] gil, 2 threads", screen.read(4096))

    def test_bad_flags(self) -> None:
        for flags, cause in {
            "--modes gil,fast": "--modes: unknown mode 'fast'",
            "--modes gil,GIL": "--modes: 'GIL' is listed twice",
            "--workload trees": "--workload: unknown workload 'trees'",
            "--threads " + ",".join(map(str, range(1, 514))): "past the limit of 4,096 runs",
            "--threads 0": "--threads: '0' is outside the limits, 1 to 1024",
            "--threads 2,1025": "--threads: '1025' is outside the limits",
            "--threads 1.5": "--threads: '1.5' is not a whole number",
            "--threads 1,,2": "--threads: '' is not a number",
            "--live=-1": "--live: '-1' is outside the limits",
            "--live many": "--live: 'many' is not a number",
            "--seconds 0": "--seconds: '0' is outside the limits",
            "--seconds nan": "--seconds: 'nan' is outside the limits",
            "--rate 1 --seconds 1": "--rate: some thread would get no request",
        }.items():
            with self.subTest(flags):
                self.assertIn(cause, self.complaint("pauses", *flags.split(), status=2))

    def test_bad_files_are_refused_before_the_run_and_none_is_changed(self) -> None:
        files = {"bad.scn": "node 1\nnod 2", "dead.scn": "node 1\ndrop 1", "old.json": "kept"}
        for name, text in files.items():
            (self.folder / name).write_text(text)
        for flags, cause in {
            "--heap bad.scn --json old.json": "ftgc: bad.scn:2: unknown step 'nod'",
            "--heap dead.scn": "dead.scn: no object is rooted at the end",
            "--heap none.scn": "cannot read none.scn",
            "--json no/r.json": "--json: cannot write no/r.json: No such file",
            "--html .": "--html: cannot write .: Is a directory",
            "--heap bad.scn --json ./bad.scn": "--json and the input are both",
            "--json r --svg r": "--svg and --json are both r",
        }.items():
            with self.subTest(flags):
                self.assertIn(cause, self.complaint("pauses", "--seconds", "1e6", *flags.split()))
        self.assertEqual({path.name: path.read_text() for path in self.folder.iterdir()}, files)
