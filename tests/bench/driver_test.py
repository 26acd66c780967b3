"""The driver of `make bench`. Usage: driver_test.py FOLDER, the one that holds mvstm-bench."""

import json
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

DRIVER = Path(__file__).resolve().parents[2] / "bench" / "driver"
MANUAL = DRIVER.parents[1] / "docs" / "performance.md"
PROGRAMS = sys.argv.pop(1)
sys.path.insert(0, str(DRIVER))

import chart  # noqa: E402
import figures  # noqa: E402
import manual  # noqa: E402
import measure  # noqa: E402
import page  # noqa: E402
import targets  # noqa: E402


def cell(row, backend, rate):
    return {"row": row, "backend": backend, "rate": rate}


def verdicts(**results):
    return {target["measure"]: target for target in targets.judge(results)}


class Targets(unittest.TestCase):
    WIDE = ("wide16/1/0", "wide64/1", "wide512/1/0")

    def test_a_good_mean_does_not_hide_a_bad_row(self):
        rates = [cell(row, "tinystm", 1) for row in self.WIDE]
        rates += [cell(row, "mvstm", rate) for row, rate in zip(self.WIDE, (4, 0.5, 4))]
        judged = verdicts(rates=rates)
        mean = judged["mvstm over tinystm: geometric mean of wide16/1/0 and 2 more"]
        self.assertAlmostEqual(mean["measured"], 2)
        self.assertEqual(mean["verdict"], "met")
        lowest = judged["mvstm over tinystm: lowest of them (wide64/1/0)"]
        self.assertEqual(lowest["verdict"], "missed")

    def test_a_target_with_a_row_missing_is_not_met(self):
        rates = [cell(row, "tinystm", 1) for row in self.WIDE]
        rates += [cell(row, "mvstm", 100) for row in self.WIDE[1:]]
        outcomes = {target["verdict"] for target in targets.judge({"rates": rates})}
        self.assertEqual(outcomes, {"not measured"})

    def test_a_peer_that_did_nothing_meets_no_target(self):
        rates = [cell("inside500/2/0", "mvstm", 1), cell("inside500/2/0", "mutex", 0)]
        judged = verdicts(rates=rates)
        self.assertEqual(judged["mvstm over mutex: inside500/2/0"]["verdict"], "not measured")

    def test_stalls_are_judged_at_the_worst_pause(self):
        shares = {"transfer/2/0": 0, "transfer/2/70": 0.3, "transfer/8/70": 0.9}
        rates = [{**cell(row, "mvstm", 1), "stalled_share": s} for row, s in shares.items()]
        stalls = verdicts(rates=rates)["mvstm: stalled share of transfer/2, at its worst pause"]
        self.assertEqual((stalls["measured"], stalls["verdict"]), (0.3, "missed"))

    def test_churn_is_judged_for_each_map(self):
        runs = [{"map": "hash", "peak_bytes": 129 << 20}, {"map": "ordered", "peak_bytes": 50 << 20}]
        judged = targets.judge({"churn": runs})
        self.assertEqual([target["verdict"] for target in judged], ["missed", "met"])

    def test_memory_that_grows_with_the_commits_is_missed(self):
        judged = verdicts(memory=[{"scenario": "held", "peak_bytes": m << 20} for m in (20, 30)])
        self.assertEqual([target["verdict"] for target in judged.values()], ["met", "missed"])


class Figures(unittest.TestCase):
    def test_summary_has_the_median_and_the_range(self):
        blank = dict.fromkeys(measure.MEDIAN_FIELDS)
        summary = measure.summarise([{**blank, **cell("hot/2", "mutex", r)} for r in (9, 1, 2)])
        self.assertEqual([summary[key] for key in ("rate_min", "rate", "rate_max")], [1, 2, 9])
        self.assertIsNone(summary["scan_rate"])

    def test_summary_leaves_out_runs_on_cores_placed_otherwise_unless_too_few_remain(self):
        def rate(*hand_overs):
            runs = [{**cell("hot/2", "mutex", 1000 / ns), "hand_over_ns": ns} for ns in hand_overs]
            return measure.summarise(runs, 45)["rate"]

        self.assertEqual(rate(50, 50, 250, 250, 250), 20)
        self.assertEqual(rate(50, 250, 250), 4)

    def test_numbers_have_three_significant_digits(self):
        written = [figures.number(value) for value in (None, 0, 0.01234, 9.996, 99.96, 35003)]
        self.assertEqual(written, ["-", "0", "0.0123", "10.0", "100", "35,003"])


class Chart(unittest.TestCase):
    SETTING = {"processors": 2, "processor": "A & B", "rounds": 1}

    def test_draws_rate_against_pause_for_rows_with_several_pauses(self):
        rates = {"hot/2/500": 2e6, "hot/2": 9e6, "hot/2/50": 0, "tree90/2": 1e6}
        cells = [cell(row, "mvstm", rate) for row, rate in rates.items()]
        drawing = ElementTree.fromstring(chart.render({"setting": self.SETTING, "rates": cells}))
        (line,) = drawing.findall("{*}g/{*}polyline")
        (x0, y0), (x1, y1) = (map(float, p.split(",")) for p in line.get("points").split())
        self.assertEqual((x0, x1), (chart.LEFT, chart.RIGHT))
        self.assertTrue(chart.TOP <= y0 < y1 <= chart.BOTTOM)

    def test_draws_nothing_for_a_single_pause(self):
        cells = [cell("hot/2", "mvstm", 1e6)]
        self.assertIsNone(chart.render({"setting": self.SETTING, "rates": cells}))


class WholeRun(unittest.TestCase):
    def drive(self, *options):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        command = [sys.executable, "-B", DRIVER, PROGRAMS, folder.name, "--seconds=0.005", *options]
        return subprocess.run(command, capture_output=True, text=True), Path(folder.name)

    def test_writes_a_page_json_and_a_chart(self):
        rows = "--rows=hot hot/2/100 audit"
        done, output = self.drive("--parts=rates", rows, "--backends=mvstm,mutex", "--rounds=2")
        self.assertEqual(done.returncode, 0, done.stderr)
        results = json.loads((output / "results.json").read_text())
        self.assertEqual([len(summary["runs"]) for summary in results["rates"]], [2] * 6)
        self.assertIn("| audit/2: scans a second", (output / "results.md").read_text("utf-8"))

    def test_renews_the_figures_of_the_manual_and_keeps_its_prose(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(shutil.copy(MANUAL, folder))
            options = ("--parts=rates", "--rows=hot/2/0", "--backends=mutex", "--rounds=1")
            done, _ = self.drive(*options, f"--page={path}")
            self.assertEqual(done.returncode, 0, done.stderr)
            before, after = MANUAL.read_text("utf-8"), path.read_text("utf-8")
        self.assertEqual(manual.REGION.sub("", after), manual.REGION.sub("", before))
        old, new = ({m[2]: m[0] for m in manual.REGION.finditer(t)} for t in (before, after))
        changed = {name for name in old if old[name] != new[name]}
        self.assertEqual(changed, {"setting", "rates", "latency"})
        self.assertLessEqual(old.keys() - changed, page.SIMPLE_SECTIONS.keys())
        self.assertIn("| hot/2/0 ", new["rates"])

    @unittest.skipUnless(shutil.which("hyperfine"), "hyperfine is not installed")
    def test_hyperfine_times_the_work_and_the_set_up(self):
        done, output = self.drive("--parts=fixed", "--rows=hot/1", "--backends=mutex")
        self.assertEqual(done.returncode, 0, done.stderr)
        (run,) = json.loads((output / "results.json").read_text())["fixed"]
        self.assertGreater(min(run["seconds"], run["set_up_seconds"]), 0)

    def test_a_bad_row_is_refused_and_nothing_is_written(self):
        done, output = self.drive("--parts=rates", "--rows=cold/2")
        self.assertEqual(done.returncode, 2)
        self.assertIn("unknown workload 'cold'", done.stderr)
        self.assertEqual(list(output.iterdir()), [])


if __name__ == "__main__":
    unittest.main()
