"""Fuzzing our parsers, which may raise nothing but `InputError`, and may not warn.

`python tests/fuzzing.py SECONDS [FIRST] [TARGET ...]` tries the inputs numbered from FIRST on, for
so many seconds of processor time, which the targets share evenly.
An input depends only on its target and its number, so `0 NUMBER TARGET` gives one again.
"""

import faulthandler
import multiprocessing
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from pathlib import Path

from jaxlarva.errors import InputError

from spoilt_inputs import TARGETS, Unwritable

MOST_PROCESSOR_S, MOST_WALL_S = 5, 600  # for one input


def attempt(target, number):
    """How one input ends: "read", "refused" or "unwritable". Anything else is raised."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        try:
            TARGETS[target](random.Random(f"{target} {number}"), Path(folder))
        except InputError:
            return "refused"
        except Unwritable:
            return "unwritable"
    return "read"


def watched(target, number):
    """How an input ends, its processor time, and any fault's place and story.

    A timer ends the whole process, since Python cannot interrupt compiled code.
    """
    faulthandler.register(signal.SIGPROF, 2, chain=True)  # It shows where.
    signal.setitimer(signal.ITIMER_PROF, MOST_PROCESSOR_S)
    signal.alarm(MOST_WALL_S)
    started, place, story = time.process_time(), None, ""
    try:
        end = attempt(target, number)
    except BaseException as error:  # Rust's panics are no Exception.
        frames = traceback.extract_tb(error.__traceback__)
        ours = [each for each in frames if "jaxlarva" in Path(each.filename).parts] or frames
        end, place = "FAULT", (ours[-1].filename, ours[-1].lineno, type(error).__name__)
        story = f"{error!r:.200}\n{''.join(traceback.format_list(ours[-2:]))}"
    return end, time.process_time() - started, place, story


def campaign(seconds, first, targets):
    """Returns the number of faults. One is printed once for each place."""
    ends, spent = {each: Counter() for each in targets}, dict.fromkeys(targets, 0.0)
    places, pool = set(), None
    while min(spent.values()) <= seconds / len(targets):
        target = min(spent, key=spent.get)
        number = first + ends[target].total()
        pool = pool or ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
        try:
            end, processor_s, place, story = pool.submit(watched, target, number).result()
        except BrokenProcessPool:
            pool.shutdown()
            end, processor_s, place, pool = "FAULT", MOST_PROCESSOR_S, (target, number), None
            story = f"took over {MOST_PROCESSOR_S} processor seconds, hung, or ended its process"
        if place and place not in places:
            places.add(place)
            print(f"{target} {number}: {story}", flush=True)
        ends[target][end] += 1
        spent[target] += processor_s
    if pool:
        pool.shutdown()
    for target, counts in ends.items():
        each = ", ".join(f"{count:,} {end}" for end, count in sorted(counts.items()))
        print(f"{target}: {counts.total():,} inputs in {spent[target]:,.0f} s ({each})")
    inputs = sum(each.total() for each in ends.values())
    print(f"{inputs:,} inputs in {sum(spent.values()):,.0f} processor seconds")
    return len(places)


if __name__ == "__main__":
    seconds, first = float(sys.argv[1]), int("".join(sys.argv[2:3]) or 0)
    sys.exit(campaign(seconds, first, sys.argv[3:] or [*TARGETS]) > 0)
