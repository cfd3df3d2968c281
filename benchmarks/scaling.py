"""How time and memory grow with cores and with the work. Whole commands, with warm caches."""

import os
from functools import partial
from statistics import median

from measure import JAXLARVA, fresh_store, main, run, timed, warmed, workload


def cores(effort):
    """The Letcher workload, with the whole command confined to one core and to two."""
    sweep, allowed = warmed(workload("letcher", replicates=effort.of(64))), os.sched_getaffinity(0)

    def on(count):
        confine = partial(os.sched_setaffinity, 0, sorted(allowed)[:count])
        return run(sweep, preexec_fn=confine)[0]

    ratios = []
    for _ in effort.rounds:
        one, two = on(1), on(2)
        ratios.append(one.seconds / two.seconds)
        print(
            f"  one core {one.seconds:.0f} s, two {two.seconds:.0f} s: {ratios[-1]:.2f}; "
            f"{two.cpu_s / two.seconds:.2f} cores busy, for {two.cpu_s / one.cpu_s:.2f} times the "
            "processor time"
        )
    print(f"two cores give {median(ratios):.2f} times one")


def tenfold(effort):
    """With nobody dying, so that ten times the size is ten times the work."""
    runs = effort.of(16_384)

    def sweep(replicates=runs, larvae=5000, days=20):
        settings = {"cohort.size": larvae, "days": days, "predators.medusa.per_m3": 0}
        return warmed(workload("cowan", replicates=replicates, set=settings, vary={}))

    larger = {"runs": sweep(10 * runs), "larvae": sweep(larvae=50_000), "days": sweep(days=200)}
    sweeps = {"idle": sweep(1), "base": sweep()} | larger
    rounds = [{name: run(each)[0] for name, each in sweeps.items()} for _ in effort.rounds]
    seconds = {name: median(each[name].seconds for each in rounds) for name in sweeps}
    idle_s, base_s = seconds["idle"], seconds["base"]
    print(f"{runs:,} runs: {base_s:.1f} s, {rounds[0]['base'].peak_mb:.0f} MB; one: {idle_s:.1f} s")
    for name in larger:
        print(
            f"  ten times the {name}: {seconds[name] / base_s:.1f} times the time, or "
            f"{(seconds[name] - idle_s) / (base_s - idle_s):.1f} without start-up; "
            f"{rounds[0][name].peak_mb:.0f} MB"
        )


def many_runs(effort):
    vary = {
        "growth.mm_per_day.mean": {"min": 0.3, "max": 0.7},
        "predators.medusa.per_m3": {"min": 0.02, "max": 0.2},
    }
    sweep = warmed(workload("cowan", replicates=2, set={"cohort.size": 500}, vary=vary))
    for samples in map(effort.of, (2**14, 2**17)):
        timing, store = run(sweep | {"design": {"kind": "sobol", "samples": samples}})
        sizes = [each.stat().st_size for each in store.rglob("*") if each.is_file()]
        print(
            f"{8 * samples:,} runs of 500 larvae: {timing.seconds:.0f} s, {timing.peak_mb:.0f} MB; "
            f"the store is {sum(sizes) / 1e6:.0f} MB in {len(sizes)} files"
        )
    page = store.with_name("report.html")
    for command, *options in (["analyze", "--output", "alive"], ["report", "-o", page]):
        timing = timed(*JAXLARVA, command, store, *options)
        print(f"  {command}: {timing.seconds:.0f} s, {timing.peak_mb:.0f} MB")
    print(f"  the page is {page.stat().st_size / 1e6:.1f} MB")


def many_larvae(effort):
    larvae = effort.of(10**7)
    timing, _ = run(warmed(workload("letcher", replicates=1, set={"cohort.size": larvae}, vary={})))
    print(f"one Letcher run of {larvae:,} larvae: {timing.seconds:.0f} s, {timing.peak_mb:.0f} MB")


def start_up(effort):
    """A small sweep with an empty cache and with a warm one, and `--help`."""
    small = workload("cowan", replicates=16, vary={"growth.mm_per_day.mean": [0.3, 0.5, 0.7]})
    cache = {"env": os.environ | {"JAXLARVA_CACHE": str(fresh_store().with_name("cache"))}}
    cold = run(small, **cache)[0]
    warm_s = median(run(small, **cache)[0].seconds for _ in effort.rounds)
    help_s = median(timed(*JAXLARVA, "--help").seconds for _ in effort.rounds)
    print(
        f"a small sweep: {warm_s:.1f} s, or {cold.seconds:.1f} s and {cold.peak_mb:.0f} MB with "
        f"compiling; --help: {help_s:.2f} s"
    )


if __name__ == "__main__":
    main(__doc__, [cores, tenfold, many_runs, many_larvae, start_up])
