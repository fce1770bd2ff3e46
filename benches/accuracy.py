"""The default fit's error on points that it was not given, against the best peer of each case.

    PYTHONPATH=checks python benches/accuracy.py BINARY FOLDER [--check holdout|surveys]

FOLDER holds NAME-train.csv and NAME-test.csv (x, y, z) for each case, and peers.csv, whose `best`
column is the least RMS error of any peer. benches/cases.py makes such a folder. CRPS and the 95 %
interval score take each prediction as a normal distribution with its sigma.
"""

from __future__ import annotations

import argparse
import csv
import json
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from service import Service


@dataclass(frozen=True)
class Bounds:
    mean: float
    worst: float
    least_coverage: float
    # How many cases may be covered less than that, or more than MOST_COVERAGE.
    exceptions: int


MOST_COVERAGE = 0.98
BOUNDS = {"holdout": Bounds(0.97, 1.02, 0.90, 0), "surveys": Bounds(0.99, 1.06, 0.88, 3)}


@dataclass(frozen=True)
class Score:
    ratio: float
    coverage: float
    # The RMS error of the quarter of the points with the largest sigma, over that of the smallest.
    contrast: float


def score(service: Service, folder: Path, name: str, best: float) -> Score:
    count = service.upload("case", (folder / f"{name}-train.csv").read_bytes())["count"]
    began = time.perf_counter()
    # With no mask, so that test points past the hull count too.
    model = service.fit("case", {"dataset": "case", "mask": "none"})
    seconds = time.perf_counter() - began
    test = np.loadtxt(folder / f"{name}-test.csv", delimiter=",", skiprows=1)
    asked = json.dumps({"points": test[:, :2].tolist()})
    answer = service.post("/v1/models/case/points?with=sigma", asked).json()
    errors, sigmas = np.array(answer["values"], float) - test[:, 2], np.array(answer["sigma"], float)
    assert np.isfinite(errors).all() and np.isfinite(sigmas).all(), f"{name} has test points with no value"
    quarters = [np.sqrt(np.mean(part**2)) for part in np.array_split(errors[np.argsort(sigmas)], 4)]
    rms = float(np.sqrt(np.mean(errors**2)))
    found = Score(rms / best, float(np.mean(np.abs(errors) <= 1.96 * sigmas)), quarters[3] / quarters[0])
    z = errors / sigmas
    crps = np.mean(sigmas * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - np.pi**-0.5))
    interval = np.mean(2 * 1.96 * sigmas + 40 * np.maximum(np.abs(errors) - 1.96 * sigmas, 0))
    print(
        f"| {name} | {count:,} | {rms:.5g} | {best:.5g} | {found.ratio:.3f} | {found.coverage:.1%} "
        f"| {found.contrast:.1f} | {crps:.3g} | {interval:.3g} | {model['validation']['rmse']:.3g} "
        f"| {model['storage']['bytes'] / count:.1f} | {seconds:.2f} |",
        flush=True,
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--check", choices=BOUNDS, help="fail if the figures pass this folder's bounds")
    arguments = parser.parse_args()
    peers = list(csv.DictReader((arguments.folder / "peers.csv").read_text().splitlines()))
    print("| case | points | RMS | best peer | ratio | covered | contrast | CRPS | interval ", end="")
    print("| validation | B/point | s |\n" + "|---" * 12 + "|")
    with Service(arguments.binary) as service:
        scores = [score(service, arguments.folder, row["case"], float(row["best"])) for row in peers]
    ratios = np.array([each.ratio for each in scores])
    mean = float(np.exp(np.log(ratios).mean()))
    print(f"\ngeometric mean {mean:.3f}, worst {ratios.max():.3f}, ahead in {(ratios < 1).sum()} cases")
    if arguments.check:
        bounds = BOUNDS[arguments.check]
        assert mean <= bounds.mean and ratios.max() <= bounds.worst, "the error is above its bound"
        missed = sum(not bounds.least_coverage <= each.coverage <= MOST_COVERAGE for each in scores)
        assert missed <= bounds.exceptions, "sigma covers too few errors, or too many"
        assert np.median([each.contrast for each in scores]) > 1.5, (
            "larger sigmas do not go with larger errors"
        )


if __name__ == "__main__":
    main()
