"""Time jaxlarva beside its peers: whole processes, warm caches, all cores, alternating runs.

The slow peers run once, with fewer replicates, and their time is scaled up to the whole
workload after their start-up is taken off. Exits with an error if any peer's answers differ.

`one_core` confines jaxlarva and `peer_vector.c` to one core. If OTHER_PEER names a program that
takes `WORKLOAD REPLICATES`, it is timed beside them, but its answers are not checked.
"""

import json
import os
import platform
import shutil
import sys
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import jaxlarva

from measure import HERE, SCRATCH, main, run, timed, warmed, workload
from peers import LARVAE

STANDARD_ERRORS = 4.5
STANDARD_ERRORS_AT_ANY_POINT = 5  # by chance, under 0.3% of grids of 4,096 points go beyond it


def run_peer(peer, name, replicates, every):
    return timed(sys.executable, HERE / "peers.py", peer, name, replicates, every)


def check_agreement(store, theirs, replicates, every, peer):
    """On average, and point by point. Our points share random numbers; the peers' do not."""
    ours = jaxlarva.open_store(store, ["survival"], grid=False).survival.values[::every]
    ours, count = ours.astype(float), ours.shape[1]
    gap, variance = ours.mean(1) - theirs, ours.var(1, ddof=1) + 1e-8
    error = np.sqrt(ours.mean(0).var(ddof=1) / count + variance.mean() / replicates / len(gap))
    spread = np.sqrt(np.mean(gap**2 / (variance / count + variance / replicates)))
    means = f"mean survival {np.mean(theirs):.5f} against {ours.mean():.5f}"
    if abs(gap.mean()) > STANDARD_ERRORS * error or spread > 1.5:
        sys.exit(f"{peer} disagrees: {means} ({spread=:.2f})")
    return means


def check_each_point(store, theirs, larvae, peer):
    """For a peer with as many replicates, whose points share random numbers as ours do.

    Errors then do not average out over the grid. But larvae are independent, so each point's
    survivors are binomial, and a limit on the worst point holds however the points are correlated.
    """
    ours = jaxlarva.open_store(store, ["survival"], grid=False).survival.values.astype(float)
    trials, ours = larvae * ours.shape[1], ours.mean(1)
    pooled = ((ours + theirs) / 2).clip(1 / trials, 1 - 1 / trials)
    worst = np.max(abs(ours - theirs) / np.sqrt(2 * pooled * (1 - pooled) / trials))
    verdict = (
        f"mean survival {np.mean(theirs):.5f} against {ours.mean():.5f}, "
        f"and the worst point is {worst:.1f} standard errors off"
    )
    if not worst <= STANDARD_ERRORS_AT_ANY_POINT:
        sys.exit(f"{peer} disagrees: {verdict}")
    return verdict


def compare(name, effort, slow_peers):
    """`slow_peers` gives each one's replicates, and the step between the points that it runs."""
    sweep = warmed(workload(name, replicates=16) if effort.brief else workload(name))
    shares = {"numba": (sweep["replicates"], 1)} | slow_peers
    # The first of these compiles.
    start_up = {peer: min(run_peer(peer, name, 1, 10**6).seconds for _ in "12") for peer in shares}
    ours, theirs, agreement = [], {peer: [] for peer in shares}, {}
    for turn in effort.rounds:
        timing, store = run(sweep)
        ours.append(timing.seconds)
        for peer in ["numba"] if turn else shares:
            replicates, every = shares[peer]
            every *= 7 if effort.brief else 1
            seconds, output, *_ = run_peer(peer, name, replicates, every)
            scale = sweep["replicates"] / replicates * every
            theirs[peer].append(start_up[peer] + (seconds - start_up[peer]) * scale)
            agreement[peer] = check_agreement(
                store, json.loads(output.splitlines()[-1]), replicates, every, peer
            )
    print(f"{name}: jaxlarva {median(ours):.1f} s {np.round(ours, 1)}")
    for peer, seconds in theirs.items():
        ratios = np.divide(seconds, ours[: len(seconds)])
        print(
            f"  {peer:8}{median(seconds):7.1f} s  {median(ratios):5.2f}× {np.round(ratios, 2)}"
            f"  {agreement[peer]}"
        )


def letcher(effort):
    compare("letcher", effort, {"numpy": (1, 1), "literal": (1, 1)})


def cowan(effort):
    compare("cowan", effort, {"numpy": (2, 1), "literal": (1, 11)})


def cod(effort):
    compare("cod", effort, {})


def built_vector_peer():
    program = Path(SCRATCH.name) / "peer_vector"
    flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp-simd"]
    if platform.machine() == "x86_64":
        flags.append("-mprefer-vector-width=512")
    timed("gcc", *flags, HERE / "peer_vector.c", "-o", program, "-lm")
    return program


def compare_on_one_core(name, effort, programs):
    sweep = warmed(workload(name, replicates=effort.of(workload(name)["replicates"])))
    confine = partial(os.sched_setaffinity, 0, [min(os.sched_getaffinity(0))])
    ours, theirs, remarks = [], {peer: [] for peer in programs}, {}
    for _ in effort.rounds:
        timing, store = run(sweep, preexec_fn=confine)
        ours.append(timing.seconds)
        for peer, program in programs.items():
            seconds, output, *_ = timed(program, name, sweep["replicates"], preexec_fn=confine)
            theirs[peer].append(seconds)
            remarks[peer] = output.rstrip().rpartition("\n")[-1]
        survival = np.array(json.loads(remarks["vector"]))
        remarks["vector"] = check_each_point(store, survival, LARVAE[name], "vector")
    print(f"{name} on one core: jaxlarva {median(ours):.1f} s {np.round(ours, 1)}")
    for peer, seconds in theirs.items():
        ratios = np.divide(seconds, ours)
        print(
            f"  {peer:8}{median(seconds):7.1f} s  jaxlarva's speed is {median(ratios):.2f} of the "
            f"peer's {np.round(ratios, 2)}\n    {remarks[peer]}"
        )


def one_core(effort):
    if not shutil.which("gcc"):
        print("one_core is left out: there is no gcc to build peer_vector.c")
        return
    programs = {"vector": built_vector_peer()}
    if other := os.environ.get("OTHER_PEER"):
        programs["other"] = shutil.which(other) or sys.exit(f"OTHER_PEER: cannot run {other}")
    for name in ("letcher", "cowan"):
        compare_on_one_core(name, effort, programs)


if __name__ == "__main__":
    main(__doc__, [letcher, cowan, cod, one_core])
