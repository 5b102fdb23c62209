#!/usr/bin/python3
"""Compare how two systems sound, file by file, where the yardstick itself prints only means.

    sound.py score|score-all SUITE.toml FOLDER [CONDITION...]
    sound.py cells SCORES [BASELINE'S SCORES]

`score` prints JSON: for each scale, each utterance's mean over the conditions. As in the yardstick, DNSMOS hears
every fourth utterance, and SI-SDR and STOI leave out rooms and channels. With `score-all` DNSMOS hears them all.
`cells` prints the means as cells of a table, each with its change from the baseline and a paired 95% interval.
The interval is Student's, over utterances: the conditions of one utterance are not independent.
"""
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import Any

from judges import load_yardstick
from scipy.stats import ttest_1samp  # type: ignore  # Debian has no stubs for it

Scores = dict[str, dict[str, float]]  # by scale, then by utterance

DECIMALS = {"si_sdr": 1, "stoi": 3, "sig": 2, "ovrl": 2}  # the scales, in the order of the table's columns
DNSMOS_STRIDE = 4  # the yardstick's, so that the means are its own
CONFIDENCE = 0.95

yardstick = load_yardstick()


def signal_scores(clean: Path, files: list[Path]) -> dict[str, float]:
    speech = yardstick.read(clean)
    outputs = [yardstick.read(file) for file in files]
    return {
        "si_sdr": fmean(yardstick.si_sdr(speech, output) for output in outputs),
        "stoi": fmean(yardstick.stoi(speech, output) for output in outputs),
    }


def opinion_scores(files: list[Path]) -> dict[str, float]:
    opinions = [yardstick.neural.dnsmos(yardstick.read(file)) for file in files]
    speech, _background, overall = zip(*opinions)
    return {"sig": fmean(speech), "ovrl": fmean(overall)}


def score(suite: Any, folder: Path, dnsmos_stride: int) -> Scores:
    yardstick.neural.install()
    additive = [name for name, condition in suite.conditions.items() if not condition.get("channel") and "room" not in condition]
    jobs = []
    scores: Scores = {scale: {} for scale in DECIMALS}
    with ProcessPoolExecutor() as pool:
        for index, (utterance, clean) in enumerate(suite.audio.items()):
            files = {name: folder / name / f"{utterance}.wav" for name in suite.conditions}
            if additive:
                jobs.append((utterance, pool.submit(signal_scores, clean, [files[name] for name in additive])))
            if index % dnsmos_stride == 0:
                jobs.append((utterance, pool.submit(opinion_scores, list(files.values()))))
        for utterance, job in jobs:
            for scale, value in job.result().items():
                scores[scale][utterance] = value
    return scores


def change(before: dict[str, float], after: dict[str, float], decimals: int) -> str:
    if before.keys() != after.keys():
        sys.exit("the two systems were not scored on the same utterances")
    differences = [after[utterance] - before[utterance] for utterance in before]
    low, high = ttest_1samp(differences, 0).confidence_interval(CONFIDENCE)
    return f"{fmean(differences):+.{decimals}f} ({low:+.{decimals}f} to {high:+.{decimals}f})"


def cell(scale: str, scores: Scores, baseline: Scores | None) -> str:
    if not scores[scale]:
        return "none"
    text = f"{fmean(scores[scale].values()):.{DECIMALS[scale]}f}"
    if baseline is not None:
        text += "; " + change(baseline[scale], scores[scale], DECIMALS[scale])
    return text.replace("-", "−")


def main(arguments: list[str]) -> None:
    if len(arguments) >= 3 and arguments[0] in ("score", "score-all"):
        suite = yardstick.Suite(Path(arguments[1]), arguments[3:])
        stride = DNSMOS_STRIDE if arguments[0] == "score" else 1
        print(json.dumps(score(suite, Path(arguments[2]), stride)))
    elif len(arguments) in (2, 3) and arguments[0] == "cells":
        scores = json.loads(Path(arguments[1]).read_text())
        baseline = json.loads(Path(arguments[2]).read_text()) if len(arguments) == 3 else None
        print(" | ".join(cell(scale, scores, baseline) for scale in DECIMALS))
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
