"""Run the benchmarks and print one line of a Markdown table for each comparison.

python -m benchmarks [NAME ...] [--scale 0.1] [--repeat 3] [--folder DIR]
"""

import argparse
import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from benchmarks.measure import ALMFLOW, GIB, Measured, demo, first_night, measured, result_of
from benchmarks.release import RELEASE, released, released_demo, side_by_side

Row = tuple[str, object, object, str]
"""The work, almflow's figures, what they are held against, and the ratio."""


EIGHT_SCENARIOS = (
    *("rates_up", "rates_down", "inflation_up", "low_rates_long_lives"),
    *("solvency2_down", "solvency2_mortality", "solvency2_longevity", "solvency2_lapse_up"),
)


class Benchmarks:
    """Each public method is a benchmark."""

    def __init__(self, folder: Path, scale: float, repeat: int) -> None:
        self.folder, self.repeat = folder, repeat
        self.contracts, self.claim_count = int(1_000_000 * scale), int(500_000 * scale)
        first_night(demo(folder, 2000, 2000), "--untracked")  # compiles the life kernel, if that is not cached yet

    def _demo(self, contracts: int, names: Sequence[str] = EIGHT_SCENARIOS) -> Path:
        """The demo with these of the standard scenarios; with all, if none are named."""
        config = demo(self.folder, contracts, self.claim_count)
        chosen = config.with_name(f"standard-{len(names)}.toml")
        chosen.write_text(config.read_text() + "".join(f'\n[[scenarios]]\nname = "{name}"\n' for name in names))
        return chosen

    def _untracked(self, config: Path | str) -> Measured:
        return first_night(Path(config), "--untracked", repeat=self.repeat)

    @cached_property
    def _config(self) -> Path:
        return self._demo(self.contracts)

    @cached_property
    def _plain(self) -> Measured:
        return self._untracked(self._config)

    def _against_floor(self, work: str, run: Measured) -> Row:
        floors = (result_of("floor", self._config.parent) for _ in range(self.repeat))
        reading, writing = min(((floor["reading"], floor["writing"]) for floor in floors), key=sum)
        against = f"the floor: {reading:.1f} s reading, {writing:.1f} s writing"
        return work, run, against, f"{run.seconds / (reading + writing):.1f} times"

    def run(self) -> Iterator[Row]:
        yield self._against_floor(f"the whole run, {self.contracts:,} contracts", self._plain)
        second = measured(ALMFLOW, "run", "-c", self._config, "--untracked", "--date", "2026-01-01")
        yield "a second night, with movements", second, f"the first: {self._plain}", _times(second, self._plain)

    def standard(self) -> Iterator[Row]:
        yield self._against_floor("with all standard scenarios", self._untracked(self._demo(self.contracts, ())))

    def release(self) -> Iterator[Row]:
        config = released_demo(self.folder, self.contracts, self.claim_count)
        scattered = Path(result_of("books", "scattered", config))
        old, new, few = side_by_side([(config, released(self.folder)), (config, {}), (scattered, {})], self.repeat)
        ratio = f"{old.wall / new.wall:.1f} times as fast, {old.cpu / new.cpu:.1f} by CPU"
        yield f"the life steps, {self.contracts:,} contracts", new, f"{RELEASE}: {old}", ratio
        yield (
            "the life steps, where few share a cohort",
            few,
            f"the demo book: {new}",
            f"{few.wall / new.wall:.2f} times",
        )

    def prefect(self) -> Iterator[Row]:
        plain, env = self._plain, {"PREFECT_HOME": str(self.folder / "prefect")}
        with _server(self._config, env) as address:
            tracked = first_night(self._config, repeat=self.repeat, env=env | {"PREFECT_API_URL": address})
        yield "through Prefect", tracked, f"untracked: {plain}", f"{tracked.seconds - plain.seconds:+.1f} s"

    def commands(self) -> Iterator[Row]:
        config = demo(self.folder, 2000, 2000)
        first_night(config, "--untracked")
        for name, words in {"--help": ["--help"], "sql": ["sql", "-c", config, "from balance"]}.items():
            yield f"`almflow {name}`", f"{min(measured(ALMFLOW, *words).seconds for _ in range(5)):.2f} s", "", ""

    def scenarios(self) -> Iterator[Row]:
        config = self._demo(self.contracts, ())
        few, many = (self._untracked(result_of("books", "scenarios", config, count)) for count in (10, 100))
        yield "100 scenarios", many, f"10 scenarios: {few}", _times(many, few)

    def scattered(self) -> Iterator[Row]:
        plain, run = self._plain, self._untracked(result_of("books", "scattered", self._config))
        yield "few contracts share a cohort", run, f"the demo book: {plain}", _times(run, plain)

    def bonds(self) -> Iterator[Row]:
        config = demo(self.folder, 2000, 2000)
        few, many = self._untracked(config), self._untracked(result_of("books", "bonds", config))
        yield "50,000 bonds in a small book", many, f"that book alone: {few}", _times(many, few)

    def deltas(self) -> Iterator[Row]:
        result = result_of("deltas", self.contracts)
        ours = f"{result['almflow']:.2f} s, after {result['projecting']:.2f} s for the base values"
        ratio = f"{result['almflow'] / result['numba']:.2f} times"
        yield f"the deltas alone, {self.contracts:,} contracts", ours, f"Numba: {result['numba']:.2f} s", ratio

    def lifelib(self) -> Iterator[Row]:
        result = result_of("term_model", self.folder / "term", self.contracts // 10)
        ours = f"{result['almflow']:.1f} s, of which valuing {result['valuing']:.2f} s"
        ratio = f"{result['lifelib'] / result['almflow']:.0f} times faster"
        yield f"{self.contracts // 10:,} term contracts", ours, f"lifelib: {result['lifelib']:.0f} s", ratio

    def claims(self) -> Iterator[Row]:
        result = result_of("claims", self.folder / "claims", 10 * self.contracts)
        ours, theirs = (
            Measured(result[side]["seconds"], result[side]["peak_bytes"], "") for side in ("almflow", "chainladder")
        )
        ratio = f"{result['speed_ratio']:.1f} times faster, in {1 / result['memory_ratio']:.2f} of the memory"
        yield f"{result['transactions']:,} claim transactions", ours, f"chainladder: {theirs}", ratio

    def large(self) -> Iterator[Row]:
        plain, config = self._plain, self._demo(10 * self.contracts)
        run = self._untracked(config)
        shutil.rmtree(config.parent / "out")
        yield f"{10 * self.contracts:,} contracts", run, f"a tenth of them: {plain}", _times(run, plain)


def _times(run: Measured, other: Measured) -> str:
    return f"{run.seconds / other.seconds:.2f} times, {(run.peak_bytes - other.peak_bytes) / GIB:+.2f} GiB"


@contextlib.contextmanager
def _server(config: Path, env: dict[str, str]) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [ALMFLOW, "serve", "-c", str(config), "--port", str(port)]
    with subprocess.Popen(command, env=os.environ | env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            server.stdout.readline()  # it prints its address once it is ready
            time.sleep(5)
            yield f"http://127.0.0.1:{port}/api"
        finally:
            server.terminate()


def main() -> None:
    names = [name for name in vars(Benchmarks) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--scale", type=float, default=1, help="the share of the full sizes")
    parser.add_argument(
        "--repeat", type=int, default=1, help="take the quickest of so many whole runs; in `release`, the median"
    )
    parser.add_argument("--folder", type=Path, help="keep the books here, instead of in a temporary folder")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory(prefix="almflow-bench-") as temporary:
        benchmarks = Benchmarks((options.folder or Path(temporary)).resolve(), options.scale, options.repeat)
        print("| work | almflow | against | ratio |\n|---|---|---|---|")
        for name in options.names or names:
            for row in getattr(benchmarks, name)():
                print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
