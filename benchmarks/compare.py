"""Time jaxlarva beside its peers: whole processes, warm caches, all cores, alternating runs.

The slow peers run once, with fewer replicates, and their time is scaled up to the whole
workload after their start-up is taken off. Exits with an error if any peer's answers differ.
"""

import argparse
import json
import sys
import tempfile
from statistics import median

import numpy as np

import jaxlarva

from measure import HERE, JAXLARVA, fresh_store, timed

REPLICATES = 64
# Replicates, and the step between the points that are run.
SHARE = {
    ("numba", "letcher"): (REPLICATES, 1),
    ("numba", "cowan"): (REPLICATES, 1),
    ("numpy", "letcher"): (1, 1),
    ("numpy", "cowan"): (2, 1),
    ("literal", "letcher"): (1, 1),
    ("literal", "cowan"): (1, 11),
}
STANDARD_ERRORS = 4.5


def run_peer(peer, workload, replicates, every):
    return timed(sys.executable, HERE / "peers.py", peer, workload, replicates, every)


def check_agreement(store, theirs, replicates, every, name):
    """On average, and point by point. Our points share random numbers; the peers' do not."""
    ours = (
        jaxlarva.open_store(store, ["survival"], grid=False).survival.values[::every].astype(float)
    )
    gap, variance = ours.mean(1) - theirs, ours.var(1, ddof=1) + 1e-8
    error = np.sqrt(ours.mean(0).var(ddof=1) / REPLICATES + variance.mean() / replicates / len(gap))
    spread = np.sqrt(np.mean(gap**2 / (variance / REPLICATES + variance / replicates)))
    if abs(gap.mean()) > STANDARD_ERRORS * error or spread > 1.5:
        sys.exit(
            f"{name} disagrees: {np.mean(theirs):.5f} against {ours.mean():.5f} ({spread=:.2f})"
        )
    return f"mean survival {np.mean(theirs):.5f} against {ours.mean():.5f}"


def compare(workload, peers, rounds, folder):
    warm = fresh_store(folder).with_name("warm.toml")
    warm.write_text(
        (HERE / f"{workload}.toml").read_text().replace("replicates = 64", "replicates = 1")
    )
    timed(*JAXLARVA, "run", warm, "-o", fresh_store(folder))
    start_up = {
        peer: min(run_peer(peer, workload, 1, 10**6).seconds for _ in range(2)) for peer in peers
    }
    ours, theirs, agreement = [], {peer: [] for peer in peers}, {}
    for turn in range(rounds):
        store = fresh_store(folder)
        ours.append(timed(*JAXLARVA, "run", HERE / f"{workload}.toml", "-o", store).seconds)
        for peer in peers if turn == 0 else {"numba"} & set(peers):
            replicates, every = SHARE[peer, workload]
            seconds, output = run_peer(peer, workload, replicates, every)
            scale = REPLICATES / replicates * every
            theirs[peer].append(start_up[peer] + (seconds - start_up[peer]) * scale)
            agreement[peer] = check_agreement(store, json.loads(output), replicates, every, peer)
    print(f"{workload}: jaxlarva {median(ours):.1f} s {np.round(ours, 1)}")
    for peer, seconds in theirs.items():
        ratios = np.divide(seconds, ours[: len(seconds)])
        print(
            f"  {peer:8}{median(seconds):7.1f} s  {median(ratios):5.2f}× {np.round(ratios, 2)}"
            f"  {agreement[peer]}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", default=["letcher", "cowan"])
    parser.add_argument("--peers", nargs="+", default=["numba", "numpy", "literal"])
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for each in options.workloads:
            compare(each, options.peers, options.rounds, scratch)
