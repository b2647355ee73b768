"""This code against a checkout of the release, taking turns so that both meet the same machine."""

from collections.abc import Callable, Iterator
from statistics import median

from runs.benchmark.bench import Bench, Measurement, Usage

_QUEUE = "--when-busy=queue", "--table=continuous"


def release(bench: Bench) -> Iterator[Measurement]:
    """The README's commands. Each side has its own caches."""

    def sweep(*flags: str, cache: str, workers: int = 2) -> Callable[[bool, int], Usage]:
        """A `cache` with {} in its name is new at each turn."""
        return lambda is_release, turn: (
            bench.run(
                *flags,
                cache=f"{is_release}-{cache.format(turn)}",
                workers=workers,
                of_release=is_release,
            ).usage
        )

    def simulate(is_release: bool, _: int) -> Usage:
        return bench.command("simulate", str(bench.folder / "policy.nc"), of_release=is_release)

    yield from _compared("the queue sweep", sweep(*_QUEUE, cache="q{}"), turns=3, target=3)
    yield from _compared("the queue sweep again", sweep(*_QUEUE, cache="q0"), turns=3, target=5)
    (bench.folder / "out" / "policy-1002.nc").rename(bench.folder / "policy.nc")  # the release's
    yield from _compared("simulating 5,000 requests", simulate, turns=3, target=2)
    default = sweep(cache="default")
    yield from _compared("the default sweep", default, turns=1)
    yield from _compared("the default sweep again", default, turns=5, target=1.5)
    table = sweep("quick", "--table=full", cache="table{}", workers=1)
    yield from _compared("the quick full table on one core", table, turns=3, target=1.2)


def _compared(
    name: str, run: Callable[[bool, int], Usage], turns: int, target: float | None = None
) -> Iterator[Measurement]:
    pairs = [(run(False, turn), run(True, turn)) for turn in range(turns)]
    yield Measurement(f"{name} (s)", median(now.wall_s for now, _ in pairs))
    yield Measurement(f"{name}, at the release (s)", median(then.wall_s for _, then in pairs))
    faster = median(then.wall_s / now.wall_s for now, then in pairs)
    yield Measurement(f"{name}, times faster", faster, at_least=target)
    now_mb, then_mb = (max(each.memory_mb for each in side) for side in zip(*pairs, strict=True))
    yield Measurement(f"{name}, memory (MB)", now_mb)
    yield Measurement(f"{name}, times the release's memory", now_mb / then_mb, at_most=1.2)
