"""The files that FTGC_OPTIONS has an unchanged host write, and what the command makes of them."""
import json
import os
import signal
import subprocess
import time
import unittest
from typing import Any

from command import MODES, CommandTest

HOST = os.environ["FTGC_HOST"]
BRIEF = ["--modes", "stw", "--seconds", "0.01", "--json", "-"]


class HostFiles(CommandTest):
    def start(self, behaviour: str, options: str) -> "subprocess.Popen[str]":
        host = subprocess.Popen([HOST, behaviour], cwd=self.folder, text=True,
                                env=self.environment | {"FTGC_OPTIONS": options},
                                stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                stderr=subprocess.PIPE)
        self.enterContext(host)
        self.addCleanup(host.kill)
        return host

    def finish(self, host: "subprocess.Popen[str]") -> tuple[int, str]:
        _, err = host.communicate(timeout=300)
        return host.returncode, err

    def read(self, name: str) -> Any:
        return json.loads((self.folder / name).read_text())

    def collections(self, name: str) -> int:
        return int(self.read(name)["results"][0]["collections"])

    def test_a_trace_and_a_report_however_the_host_ends(self) -> None:
        for behaviour, collections in {"moves": 1, "exit": 1, "twice": 2}.items():
            with self.subTest(behaviour):
                host = self.start(behaviour, "mode=gil,trace=T-%m.json,report=100%%-%p")
                self.assertEqual(self.finish(host), (0, ""))
                reasons = [event["args"]["reason"] for event in self.read("T-gil.json")
                           if event["name"] == "full collection"]
                self.assertEqual(reasons.count("requested"), collections)
                self.assertRegex(self.output("report", f"100%-{host.pid}"),
                                 rf"\Acli-host\s+gil\s+collections +{collections}\n")

    def test_a_host_that_is_killed_leaves_a_report(self) -> None:
        host = self.start("serve", "report=r.json")
        assert host.stdout
        self.assertEqual(host.stdout.readline(), "ready\n")
        while self.collections("r.json") == 0:
            time.sleep(0.01)
        host.kill()
        host.wait()
        self.assertIn("worst pause", self.output("report", "r.json"))

    @unittest.skipIf(os.environ.get("FTGC_SANITIZE"), "sanitizers forbid threads after such a fork")
    def test_a_child_of_fork_has_files_only_if_their_names_differ(self) -> None:
        self.assertEqual(self.finish(self.start("fork", "report=r.json")), (0, ""))
        self.assertEqual(self.collections("r.json"), 1)
        self.assertEqual(self.finish(self.start("fork", "report=%p.own")), (0, ""))
        counts = [self.collections(file.name) for file in self.folder.glob("*.own")]
        self.assertEqual(sorted(counts), [1, 2])

    def test_a_snapshot_at_each_signal(self) -> None:
        for mode, behaviour in zip(MODES, ["read", "blocks-signals"] * 2):
            with self.subTest(mode):
                host = self.start(behaviour, f"mode={mode},snapshot_signal=SIGusr2")
                assert host.stdout and host.stderr
                self.assertEqual(host.stdout.readline(), "ready\n")
                for number in 1, 2:
                    host.send_signal(signal.SIGUSR2)
                    name = f"ftgc-{host.pid}-{number}.heapsnapshot"
                    self.assertRegex(host.stderr.readline(), f"wrote the heap snapshot .*/{name}")
                self.assertIn("Cell", "".join(self.read(name)["strings"]))
                self.assertEqual(self.finish(host), (0, ""))

        # The garbage is left out, and one more object holds the roots.
        report = json.loads(self.output("pauses", *BRIEF, "--heap", name, "--workload", "churn"))
        self.assertEqual(report["results"][0]["live_objects"], 100 + 1)
        self.check_damaged_snapshots(self.read(name))

    def check_damaged_snapshots(self, good: Any) -> None:
        for damaged, cause in [
            (json.dumps(good)[:-20], "parse error"),
            ('{"format": "ftgc-pauses"}', "its meta names no field 'type'"),
            ('{"a":' + "[" * 1000, "nested too deeply"),
            (json.dumps(good | {"nodes": []}), "it has no nodes"),
            (json.dumps(good | {"nodes": [-1]}), "'nodes' holds -1"),
            (json.dumps(good | {"edges": good["edges"][:-3]}), "more edges than it lists"),
            (json.dumps(good | {"edges": good["edges"] * 2}), "more edges than its nodes have"),
            (json.dumps(good | {"edges": good["edges"][:-1] + [10**9]}), "where no node starts"),
        ]:
            with self.subTest(cause):
                self.assertRegex(self.complaint("pauses", "--heap", "-", stdin=damaged.encode()),
                                 rf"\Aftgc: <stdin>: .*{cause}.*\n\Z")

    def test_wrong_options_stop_the_start(self) -> None:
        for options, cause in {
            "trace=no/t.json": "no/t.json': No such file",
            "report=no/r.json": "no/r.json': No such file",
            "report=.": "it is not a regular file",
            "report=": "report needs '=' and a value",
            "report=x,trace=x": "name the same file",
            "snapshot=s": "needs snapshot_signal too",
            "snapshot_signal=usr1,snapshot=no/s": "no/s': No such file",
            "snapshot_signal=9": "no signal that can be caught",
            "snapshot_signal=USR3": "snapshot_signal cannot be 'USR3'",
            "snapshot_signal=USR2": "which the host handles itself",
        }.items():
            with self.subTest(options):
                status, err = self.finish(self.start("handles-usr2", options))
                self.assertEqual(status, 1)
                self.assertIn(cause, err)
        self.assertEqual(list(self.folder.iterdir()), [])
