#!/usr/bin/python3
"""Print the words that a judge of the yardstick hears, where the yardstick itself prints only their error rate.

    transcribe.py wer|neural SUITE.toml FOLDER [CONDITION...]
    transcribe.py reference SUITE.toml
    transcribe.py label FILE...

A line is "condition/utterance WORD...", as `enhance score` takes it for a paired interval.
With `label` it is "FILE WORD...", by the Zipformer: the model-labelled transcripts of a suite.
"""
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from os import cpu_count
from pathlib import Path
from typing import Any, Callable

from judges import load_yardstick

Words = dict[str, list[str]]  # by utterance

yardstick = load_yardstick()
yardstick.error_rate = lambda suite, heard: heard  # its decode() ends in this call


def pocketsphinx(suite: Any, folder: Path) -> list[Words]:
    decode: Callable[[Path], Words] = partial(yardstick.decode, suite)
    with ThreadPoolExecutor(cpu_count()) as pool:
        return list(pool.map(decode, [folder / name for name in suite.conditions]))


def zipformer(suite: Any, folder: Path) -> list[Words]:
    yardstick.neural.install()
    with ProcessPoolExecutor() as pool:
        heard = [pool.map(yardstick.hear, [folder / name / u for u in suite.words]) for name in suite.conditions]
        return [dict(zip(suite.words, condition)) for condition in heard]


def label(files: list[str]) -> None:
    yardstick.neural.install()
    for file in files:
        features = yardstick.neural.fbank(yardstick.read(file))
        print(file, *yardstick.neural.recognize(features))


def main(arguments: list[str]) -> None:
    if len(arguments) >= 2 and arguments[0] == "label":
        label(arguments[1:])
        return
    judges = {"wer": pocketsphinx, "neural": zipformer}
    if len(arguments) == 2 and arguments[0] == "reference":
        suite = yardstick.Suite(Path(arguments[1]), [])
        heard = [suite.words] * len(suite.conditions)
    elif len(arguments) >= 3 and arguments[0] in judges:
        suite = yardstick.Suite(Path(arguments[1]), arguments[3:])
        heard = judges[arguments[0]](suite, Path(arguments[2]))
    else:
        sys.exit(__doc__)
    for name, words in zip(suite.conditions, heard):
        for utterance in suite.words:
            print(f"{name}/{utterance}", *words.get(utterance, []))


if __name__ == "__main__":
    main(sys.argv[1:])
