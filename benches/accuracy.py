"""The default fit's error on points that it was not given, against the best peer of each case.

    PYTHONPATH=checks python benches/accuracy.py BINARY FOLDER [--check]

FOLDER holds NAME-train.csv and NAME-test.csv (x, y, z) for each case, and peers.csv, whose `best`
column is the least RMS error of any peer. benches/cases.py makes such a folder.
"""

from __future__ import annotations

import argparse
import csv
import json
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from service import Service

MEAN_TARGET, WORST_TARGET, COVERAGE_TARGET = 0.98, 1.05, (0.90, 0.98)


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
    method = model["method"]
    print(
        f"| {name} | {count:,} | {rms:.5g} | {best:.5g} | {found.ratio:.3f} | {found.coverage:.1%} "
        f"| {found.contrast:.1f} | {method['power']}, {method.get('anisotropy', 0)} "
        f"| {model['storage']['bytes'] / count:.1f} | {seconds:.2f} |",
        flush=True,
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--check", action="store_true", help="fail if a target is missed")
    arguments = parser.parse_args()
    peers = list(csv.DictReader((arguments.folder / "peers.csv").read_text().splitlines()))
    print(
        "| case | points | RMS | best peer | ratio | covered | contrast | power, anisotropy | B/point | s |"
    )
    print("|---" * 10 + "|")
    with Service(arguments.binary) as service:
        scores = [score(service, arguments.folder, row["case"], float(row["best"])) for row in peers]
    ratios = np.array([each.ratio for each in scores])
    mean = float(np.exp(np.log(ratios).mean()))
    print(f"\ngeometric mean {mean:.3f}, worst {ratios.max():.3f}, ahead in {(ratios < 1).sum()} cases")
    if arguments.check:
        assert mean <= MEAN_TARGET and ratios.max() <= WORST_TARGET, "the error is above its target"
        assert all(COVERAGE_TARGET[0] <= each.coverage <= COVERAGE_TARGET[1] for each in scores), (
            "sigma is off"
        )
        assert np.median([each.contrast for each in scores]) > 1.5, (
            "larger sigmas do not go with larger errors"
        )


if __name__ == "__main__":
    main()
