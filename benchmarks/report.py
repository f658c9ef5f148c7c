"""The report for a whole match: its size, and how soon Chromium has it ready, beside a blank page in the same run.

python -m benchmarks.report [--fps 50]
"""

import argparse
import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from overlays.report_page.page import render_page
from overlays.report_page.suspects import find_suspects
from overlays.series import MAX_DETECTIONS_A_FRAME, MAX_PLAYER_POSITIONS, PER_ROW, Series, collect
from pipeline import track
from tracker.simulation import observe, simulate_match

MATCH_MINUTES = 90
SIZE_LIMIT_MB = 20
READY_LIMIT_S = 3.0

_PLAYED_S = 20


def whole_match(fps: float) -> Series:
    """Tracked play, repeated with fresh noise so that it cannot be deflated as a repeat.

    Every frame has as many detections as the page would keep, all at random: the worst case for its size.
    """
    scene, frames = observe(simulate_match(0, _PLAYED_S, fps))
    played = collect(scene, ((result.observation, result.estimate) for result in track(scene, frames)))

    rng, rows = np.random.default_rng(0), np.arange(round(MATCH_MINUTES * 60 * fps))
    columns = {name: getattr(played, name)[rows % len(played)] for name in PER_ROW if name not in ("frame", "time")}
    noise = {"position": 0.02, "velocity": 0.2, "pixel": 1, "sigma": 0.02, "rotation": 1e-4, "translation": 0.01}
    for name, spread in noise.items():
        columns[name] += rng.normal(0, spread, columns[name].shape).astype(np.float32)
    columns["lens"][:, :2] += rng.normal(0, 2, (len(rows), 1))

    def scattered(at: np.ndarray, count: int, low: tuple[float, ...], high: tuple[float, ...]) -> np.ndarray:
        return np.c_[at.repeat(count), rng.uniform(low, high, (len(at) * count, len(low)))].astype(np.float32)

    stride = -(-len(rows) * 22 // MAX_PLAYER_POSITIONS)
    places = scattered(rows[::stride], 22, (-50, -33), (50, 33))
    return replace(
        played,
        **columns,
        frame=rows,
        time=rows / fps,
        events={row: event for row in rows.tolist() if (event := played.events.get(row % len(played)))},
        detections=scattered(rows, MAX_DETECTIONS_A_FRAME, (0, 0, 0.05), (scene.width, scene.height, 0.7)),
        players=np.c_[places, np.arange(len(places), dtype=np.float32) % 2],
        player_stride=stride,
    )


def main() -> None:
    from playwright.sync_api import sync_playwright

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fps", type=float, default=25)
    series = whole_match(parser.parse_args().fps)
    suspects = find_suspects(series)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report, blank = Path(folder) / "report.html", Path(folder) / "blank.html"
        size_mb = report.write_bytes(render_page(series, suspects, name="match", truth=series.position).encode()) / 1e6
        blank.write_text('<main aria-busy="false">Ready</main>')
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("google-chrome"))

        def ready_s(path: Path) -> float:
            page, start = browser.new_page(), time.perf_counter()
            page.goto(path.as_uri(), wait_until="commit")
            page.wait_for_selector("main[aria-busy=false]")
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            elapsed_s = time.perf_counter() - start
            page.close()
            return elapsed_s

        blank_s, report_s = (float(np.median([ready_s(path) for _ in range(3)])) for path in (blank, report))
    print(f"{len(series):,} frames, {len(suspects):,} suspects: {size_mb:.1f} MB")
    print(f"Ready in {report_s:.2f} s, {report_s / blank_s:.1f} times a blank page's {blank_s:.2f} s")
    if size_mb >= SIZE_LIMIT_MB or report_s >= READY_LIMIT_S:
        sys.exit(f"The target is under {SIZE_LIMIT_MB} MB and {READY_LIMIT_S:g} s")


if __name__ == "__main__":
    main()
