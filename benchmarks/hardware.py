"""The model against measured collectives, and against ASTRA-sim. Nothing here is timed.

`python -m benchmarks.hardware nccl-tests.json docs/trust.png` draws the manual's picture.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.measuring import Bench, report
from scenarios import collective, read_workload
from simcore import Workload, simulate
from topology import Fabric

Floats = NDArray[np.float64]

_MIB = 2**20
# Each has its least size, the size where it ends, and the target for the calibrated error.
_BANDS = {
    "under 1 MiB": (0, _MIB, None),
    "1 to 8 MiB": (_MIB, 16 * _MIB, None),
    "16 to 128 MiB": (16 * _MIB, 256 * _MIB, None),
    "from 256 MiB": (256 * _MIB, np.inf, 5),
    "all": (0, np.inf, 28),
}
_SMALLEST = 5
_MAY_BE_DRAWN = ("MIT-0", "Apache-2.0")
# In µs, from github.com/astra-sim/astra-sim at c459ab6: the analytical back end without
# congestion, on one switch at 400 Gbit/s with no latency.
_ASTRA_SIM = {
    "all_reduce_8": 36.709,
    "all_gather_8": 146.805,
    "reduce_scatter_8": 18.355,
    "all_to_all_8": 18.355,
    "sendrecv_ring8": 85.694,
    "stage_moe_dp2ep4": 102_427,
    "stage_dense_dp2tp2pp2": 213_158,
}


class Table(NamedTuple):
    """One run of nccl-tests: rising sizes in bytes, and their out-of-place times in ms."""

    kind: str
    hosts: int
    gpus_per_host: int
    nic_rate: float  # Gbit/s, of all the NICs of a host
    sizes: Floats
    times: Floats
    hardware: str
    repository: str
    licence: str

    def simulated(self, size: float, rate: float, latency: float = 0) -> float:
        """The ms that one row's collective takes alone, with a port for each host."""
        ranks = self.hosts * self.gpus_per_host
        # For an all-gather, nccl-tests gives the size of the output.
        each = size / 1e6 / (ranks if self.kind == "all-gather" else 1)
        coflow = collective("c", self.kind, ranks, each, ranks_per_port=self.gpus_per_host)
        fabric = Fabric(self.hosts, latency=latency)
        return simulate(Workload([coflow], link_rate=rate), fabric, "fair").completion["c"]

    def uncalibrated(self) -> Floats:
        """Each row's ms at the NICs' rate, with no latency."""
        return np.array([self.simulated(size, self.nic_rate) for size in self.sizes])

    def calibrated(self) -> Floats:
        """Each row's ms, with the latency of the smallest sizes and the rate of the largest."""
        latency = float(np.median(self.times[:_SMALLEST]))
        rate = self.simulated(self.sizes[-1], rate=1) / (self.times[-1] - latency)
        return np.array([self.simulated(size, rate, latency) for size in self.sizes])


def against_nccl_tests(bench: Bench) -> None:
    """Every row of the tables in nccl-tests.json, which lies beside the trace."""
    path = bench.trace.parent / "nccl-tests.json"
    if not path.exists():
        print(f"  skipped: there is no {path}")
        return
    tables = _read(path)
    sizes = np.concatenate([table.sizes for table in tables])
    measured = np.concatenate([table.times for table in tables])
    plain, fitted = (
        100 * abs(np.concatenate([model(table) for table in tables]) / measured - 1)
        for model in (Table.uncalibrated, Table.calibrated)
    )
    for band, (least, end, most) in _BANDS.items():
        rows = (least <= sizes) & (sizes < end)
        detail = f"{rows.sum()} rows; at the NICs' rate {plain[rows].mean():.3g}"
        report(f"mean error, calibrated (%): {band}", fitted[rows].mean(), detail, most=most)
    places = [np.arange(len(table.sizes)) for table in tables]
    unseen = np.concatenate([(place >= _SMALLEST) & (place < place[-1]) for place in places])
    for band, rows in (("all", unseen), ("from 256 MiB", unseen & (sizes >= 256 * _MIB))):
        report(f"without the calibration's rows: {band}", fitted[rows].mean(), f"{rows.sum()} rows")
    report("the worst row", fitted.max())


def against_astra_sim(bench: Bench) -> None:
    """The Chakra samples in a folder beside the trace. Their compute takes no time."""
    for name, theirs in _ASTRA_SIM.items():
        folder = bench.trace.parent / "chakra" / name
        if not folder.exists():
            print(f"  skipped: there is no {folder}")
            continue
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*compute is 0")
            workload = read_workload(folder, link_rate=400)
        ours = 1000 * max(simulate(workload, Fabric(workload.ports), "fair").completion.values())
        detail = f"{ours:,.3f} µs against {theirs:,}"
        report(f"ours differs by (%): {name}", 100 * (ours / theirs - 1), detail)


def draw(tables: list[Table], path: Path) -> None:
    """Model and measurement, for the tables whose licences let us show them."""
    shown = [table for table in tables if table.licence in _MAY_BE_DRAWN]
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    panels = figure.subplots(2, (len(shown) + 1) // 2, sharex=True, sharey=True, squeeze=False)
    for table, axes in zip(shown, panels.flat, strict=False):
        axes.loglog(table.sizes, table.times, "o", color="black", markersize=3, label="measured")
        axes.loglog(table.sizes, table.calibrated(), label="calibrated")
        axes.loglog(table.sizes, table.uncalibrated(), "--", label="at the NICs' rate, no latency")
        axes.set_title(
            f"{table.kind}, {table.hosts} hosts: {table.hardware}\n"
            f"data: {table.repository} ({table.licence})",
            fontsize=8,
        )
        axes.set(xlabel="size (bytes)", ylabel="time (ms)", ylim=(0.01, 200))
        axes.label_outer()
    panels[0, 0].legend(frameon=False, fontsize=8)
    figure.savefig(path, dpi=90)


def _read(path: Path) -> list[Table]:
    tables = []
    for given in json.loads(path.read_text("utf-8"))["tables"]:
        sizes, microseconds = np.array(sorted(given["rows"]), float).T[:2]
        tables.append(
            Table(
                kind=given["collective"],
                hosts=given["nodes"],
                gpus_per_host=given["gpus_per_node"],
                nic_rate=given["nics_per_node"] * given["nic_gbit_s"],
                sizes=sizes,
                times=microseconds / 1000,
                hardware=given["hardware"],
                repository=given["repo"],
                licence=given["licence"],
            )
        )
    return tables


if __name__ == "__main__":
    draw(_read(Path(sys.argv[1])), Path(sys.argv[2]))
