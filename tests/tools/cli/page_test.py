"""The page of `--html`, as headless Chromium lays it out. FTGC_CHROMIUM names another browser."""
import html
import json
import os
import re
import shutil
import subprocess
import unittest
from typing import Any

from command import SAMPLES, CommandTest

CHROMIUM = os.environ.get("FTGC_CHROMIUM") or shutil.which("chromium") or ""
MARKUP = "<img src=x onerror='document.title=1'>&amp;\""

# The page forbids scripts, so this one holds it in a frame and looks in from outside.
INSPECTOR = """<!doctype html><meta charset="utf-8"><pre id="found"></pre><script>
function inspect(frame) {
  const page = frame.contentDocument;
  const all = (selector, root = page) => [...root.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  const inside = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 &&
                           a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
  const overlap = (a, b) => a.left < b.right && b.left < a.right &&
                            a.top < b.bottom - 1 && b.top < a.bottom - 1;
  return {
    text: page.body.innerText,
    sections: all('section').map(section => section.id),
    verdict_top: box(page.getElementById('verdict')).top,
    foreign: all('script, img, link, iframe, [src], [href]:not([href^="#"])').length,
    broken_links: all('a').filter(a => !page.querySelector(a.getAttribute('href'))).length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    charts: all('svg').map(svg => ({
      title: svg.getAttribute('aria-label'),
      drawn: all('.series', svg).filter(series => box(series).width > 0).length,
      labels: all('text', svg).map(text => [text.textContent, box(text).top]),
      clipped: all('text, .series', svg).filter(part => !inside(box(part), box(svg))).length,
      collisions: all('text', svg).filter((a, index, texts) =>
          texts.slice(0, index).some(b => overlap(box(a), box(b)))).map(a => a.textContent),
    })),
  };
}
onload = () =>
  found.textContent = JSON.stringify([...document.querySelectorAll('iframe')].map(inspect));
</script>"""


@unittest.skipUnless(CHROMIUM, "Chromium is not installed")
class Page(CommandTest):
    def lay_out(self, page: str, widths: list[int]) -> Any:
        frames = "".join(f'<iframe width="{width}" height="800" srcdoc="{html.escape(page)}">'
                         "</iframe>" for width in widths)
        inspector = self.folder / "inspector.html"
        inspector.write_text(INSPECTOR + frames)
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 f"--user-data-dir={self.folder / 'profile'}", "--dump-dom"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium does not start as root without it
        done = subprocess.run([CHROMIUM, *flags, inspector.as_uri()], capture_output=True,
                              text=True, timeout=300, check=False)
        found = re.search(r'<pre id="found">(.+?)</pre>', done.stdout)
        assert found, done.stderr
        return json.loads(html.unescape(found[1]))

    def test_a_sweep_on_a_desktop_and_a_phone(self) -> None:
        report = json.loads((SAMPLES / "report-v1.json").read_text())
        report["settings"].update(heap=MARKUP, options=MARKUP)
        report["more_workloads"] = [{"workload": "two-way", "results": report["results"]}]
        page = self.output("report", "-", "--html", "-", stdin=json.dumps(report).encode())
        desktop, phone = self.lay_out(page, [1200, 390])

        self.assertEqual(desktop["sections"], [
            "verdict", "scaling", "threads-1", "threads-2",
            "workload-2-scaling", "workload-2-threads-1", "workload-2-threads-2"])
        self.assertEqual(desktop["text"].count(MARKUP), 2)
        self.assertRegex(desktop["text"], r"Verdict\s+churn, 1 thread\s+.* worst stall")
        for view in desktop, phone:
            self.assertLess(view["verdict_top"], 300)
            self.assertEqual((view["foreign"], view["broken_links"], view["overflow"]), (0, 0, 0))
            for chart in view["charts"]:
                with self.subTest(chart["title"]):
                    self.assertEqual(chart["drawn"], 1 if "over time" in chart["title"] else 4)
                    self.assertEqual((chart["clipped"], chart["collisions"]), (0, []))

        charts = {chart["title"]: chart for chart in desktop["charts"]}
        self.assertLessEqual({"Pauses over time in stw", "Minimum mutator utilisation",
                              "Time in each phase", "Throughput", "Peak memory",
                              "worst stall by threads"}, set(charts))
        height = dict(charts["How long requests took, by percentile"]["labels"])
        decade = height["100 µs"] - height["1 ms"]
        self.assertGreater(decade, 10)
        self.assertAlmostEqual(height["1 ms"] - height["10 ms"], decade, delta=1)
