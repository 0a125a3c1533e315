"""What `ftgc report` makes of stored reports."""
import json
from typing import Any
from xml.etree import ElementTree

from command import MODES, SAMPLES, STORED, CommandTest, stored_report


class Report(CommandTest):
    def prose(self, report: Any) -> str:
        return " ".join(self.output("report", "-", stdin=json.dumps(report).encode()).split())

    def contest(self, *figures: dict[str, Any], **settings: Any) -> str:
        """The text for as many modes as there are `figures`, which otherwise did the same."""
        report = stored_report()
        report["settings"].update(settings)
        first = report["results"][0]
        report["results"] = [first | {"mode": mode} | own for mode, own in zip(MODES, figures)]
        return self.prose(report)

    def test_format_version_1(self) -> None:
        self.assertEqual(self.output("report", STORED), (SAMPLES / "report-v1.txt").read_text())

    def test_the_verdict_names_the_best_and_the_worst(self) -> None:
        def figures(stall: float, speed: float) -> dict[str, Any]:
            times = dict.fromkeys(["count", "p50", "p99", "p999", "total"], 1) | {"max": stall}
            return {"stall_us": times, "nodes_per_second": speed, "peak_rss_bytes": 64 << 20}

        text = self.contest(figures(2000, 10e6), figures(1_500_000, 40e6), figures(850, 41e6))
        self.assertIn("stw had the shortest worst stall: 850 µs, against 1.5 s in gil-incremental.",
                      text)
        self.assertIn("gil-incremental and stw had the highest throughput: about 41 M/s, "
                      "against 10 M/s in gil.", text)
        self.assertIn("Every mode had about the same peak memory: 64 MiB.", text)
        self.assertIn("The worst stall of gil was 2 ms.", self.contest(figures(2000, 1)))

    def test_a_mode_that_never_collected_wins_nothing_on_pauses(self) -> None:
        text = self.contest({}, {"collections": 0})
        self.assertIn("gil-incremental never collected", text)
        self.assertNotIn("worst pause", text)

    def test_a_mode_with_no_full_collection_says_so_beside_its_worst_pause(self) -> None:
        def figures(worst: float, full: int) -> dict[str, Any]:
            times = dict.fromkeys(["count", "p50", "p99", "p999", "total"], 1) | {"max": worst}
            return {"pause_us": times, "full_collections": full}

        text = self.contest(figures(178, 0), figures(900, 2))
        self.assertIn("full collections 0 2 worst pause 178 µs* 900 µs", text)
        self.assertIn("* This run saw no full collection.", text)
        self.assertIn("gil (with no full collection) had the shortest worst pause", text)
        self.assertIn("gil saw no full collection, so its worst pause of 178 µs may be far", text)
        self.assertNotIn("no full", self.contest(figures(178, 1), figures(900, 2)))

    def test_at_a_fixed_rate_the_verdict_is_who_kept_up(self) -> None:
        on_time = {"seconds": 2}
        self.assertIn("Every mode kept up with 500 requests a second.",
                      self.contest(on_time, on_time, rate=500, seconds=2))
        self.assertIn("gil and stw fell behind 500 requests a second.",
                      self.contest({"seconds": 3}, on_time, on_time | {"requests_missed": 1},
                                   rate=500, seconds=2))

    def test_caveats(self) -> None:
        report = stored_report()
        report["machine"].update(cores=1, optimised=False)
        self.assertRegex(self.prose(report), "debug or sanitizer build.*outnumber the 1 core")

    def test_other_load_is_told_of_in_every_form(self) -> None:
        report = stored_report()
        for result, share in zip(report["results"][-2:], [0.2, 0.45]):
            result.update(other_load=share, distorted=True)
        warning = "Other load on the machine distorted stw and concurrent: it took up to 45% of"
        self.assertEqual(self.prose(report).count(warning), 1)
        self.assertIn("other load 0% 0% 20% 45%", self.prose(report))
        saved = json.dumps(report).encode()
        self.assertIn(warning, self.output("report", "-", "--html", "-", stdin=saved))
        self.assertIn("distorted by other load",
                      self.output("report", "-", "--svg", "-", stdin=saved))

    def test_backstops_have_a_row_if_there_were_any(self) -> None:
        self.assertIn("backstops 0 3 pauses", self.contest({}, {"backstops": 3}))

    def test_the_chart_is_xml_whatever_the_text(self) -> None:
        report = stored_report()
        report["settings"]["workload"] = "<b>&'\"\x01"
        chart = ElementTree.fromstring(
            self.output("report", "-", "--svg", "-", stdin=json.dumps(report).encode()))
        self.assertIn("<b>&'\"", "".join(chart.itertext()))
        self.assertEqual(len(chart.findall(".//*[@class='series']")), 4)

    def test_runs_that_measured_nothing_still_draw(self) -> None:
        def emptied(value: Any) -> Any:
            if isinstance(value, dict):
                return {name: emptied(item) for name, item in value.items()}
            return value if isinstance(value, str) else type(value)()

        report = stored_report()
        report["results"] = [emptied(r) | {"threads": r["threads"]} for r in report["results"]]
        page = self.output("report", "-", "--html", "-", stdin=json.dumps(report).encode())
        self.assertIn("never collected", page)
        self.assertNotRegex(page, r"nan\b|inf\b")

    def test_a_file_that_fails_loses_no_other_output(self) -> None:
        status, out, err = self.ftgc("report", STORED, "--html", "/dev/full", "--svg", "r.svg")
        self.assertEqual((status, err),
                         (1, "ftgc: --html: cannot write /dev/full: No space left on device\n"))
        self.assertIn("first pause", out)
        self.assertIn("</svg>", (self.folder / "r.svg").read_text())
