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
PROGRAMS = sys.argv.pop(1)
sys.path.insert(0, str(DRIVER))

import figures  # noqa: E402
import measure  # noqa: E402
import targets  # noqa: E402


def cell(row, backend, rate):
    return {"row": row, "backend": backend, "rate": rate}


def verdicts(**results):
    return {target["measure"]: target for target in targets.judge(results)}


class Targets(unittest.TestCase):
    def test_a_good_mean_does_not_hide_a_bad_row(self):
        rates = [cell(row, "tinystm", 1) for row in targets.EIGHT_ROWS]
        rates += [cell(row, "mvstm", 0.5 if row == "hot/8" else 8) for row in targets.EIGHT_ROWS]
        judged = verdicts(rates=rates)
        mean = judged["geometric mean of the eight rows over tinystm"]
        self.assertAlmostEqual(mean["measured"], 2**2.5)
        self.assertEqual(mean["verdict"], "met")
        self.assertEqual(judged["lowest of them (hot/8) over tinystm"]["verdict"], "missed")

    def test_a_target_with_a_row_missing_is_not_met(self):
        rates = [cell(row, "libitm", 1) for row in targets.EIGHT_ROWS]
        rates += [cell(row, "mvstm", 100) for row in targets.EIGHT_ROWS[1:]]
        self.assertEqual({t["verdict"] for t in verdicts(rates=rates).values()}, {"not measured"})

    def test_a_peer_that_did_nothing_meets_no_target(self):
        judged = verdicts(rates=[cell("transfer/1", "mvstm", 1), cell("transfer/1", "mutex", 0)])
        self.assertEqual(judged["transfer/1 over the mutex"]["verdict"], "not measured")

    def test_memory_that_grows_with_the_commits_is_missed(self):
        judged = verdicts(memory=[{"scenario": "held", "peak_bytes": m << 20} for m in (20, 30)])
        self.assertEqual([target["verdict"] for target in judged.values()], ["met", "missed"])


class Figures(unittest.TestCase):
    def test_summary_has_the_median_and_the_range(self):
        blank = dict.fromkeys(measure.MEDIAN_FIELDS)
        summary = measure.summarise([{**blank, **cell("hot/2", "mutex", r)} for r in (9, 1, 2)])
        self.assertEqual([summary[key] for key in ("rate_min", "rate", "rate_max")], [1, 2, 9])
        self.assertIsNone(summary["scan_rate"])

    def test_numbers_have_three_significant_digits(self):
        written = [figures.number(value) for value in (None, 0, 0.01234, 9.996, 99.96, 35003)]
        self.assertEqual(written, ["-", "0", "0.0123", "10.0", "100", "35,003"])


class WholeRun(unittest.TestCase):
    def drive(self, *options):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        command = [sys.executable, "-B", DRIVER, PROGRAMS, folder.name, "--seconds=0.005", *options]
        return subprocess.run(command, capture_output=True, text=True), Path(folder.name)

    def test_writes_a_page_json_and_a_chart(self):
        done, output = self.drive(
            "--parts=rates", "--rows=hot audit", "--backends=mvstm,mutex", "--rounds=2"
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        results = json.loads((output / "results.json").read_text())
        self.assertEqual([len(summary["runs"]) for summary in results["rates"]], [2] * 4)
        self.assertIn("| audit/2: scans a second", (output / "results.md").read_text("utf-8"))
        self.assertEqual(len(ElementTree.parse(output / "results.svg").findall("{*}g/{*}rect")), 6)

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
