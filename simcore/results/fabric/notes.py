"""Where a fabric's settings did less than the reader may think.

A comparison says each note once for all its runs, so none has a figure of a single run.
"""

import math

from simcore.bounds.chain import time_alone
from simcore.model.workload import Workload
from simcore.numerics.rounding import TIE
from simcore.results.fabric.idle_cores import share_of_cores_used
from simcore.results.job_figures import has_gpu_jobs
from simcore.results.record import RunRecord
from topology import Fabric, Fault

_FEW_CORES = 0.49  # exactly half is not most, however it is rounded
_MUCH_TIME = 0.1


def share_across_racks(workload: Workload, fabric: Fabric) -> float:
    """The part of all data that leaves its rack, on a fabric that has racks."""
    flows, links = workload.joined_flows[0], fabric.links
    loads = links.loads(links.routes(flows.src, flows.dst), flows.size)
    return float(loads[links.uplinks].sum() / (flows.size.sum() or 1))


def setting_notes(workload: Workload, fabric: Fabric) -> list[str]:
    """The notes that need no run.

    That on idle cores appears if GPU jobs, even with each coflow at full speed, would use under
    half of their busiest ports' capacity while they send.
    """
    notes = []
    if fabric.rack_size and workload.has_data.any() and not share_across_racks(workload, fabric):
        notes.append(
            f"With racks of {fabric.rack_size:,}, no flow leaves its rack, so uplinks and "
            "oversubscription change nothing. Port p is in rack p // rack_size."
        )
    if workload.jobs and fabric.rack_size and _uplinks_slow_it_alone(workload, fabric):
        notes.append(
            "Uplinks would slow a job even alone, and slowdowns count only from there. For what "
            "placement and the spine cost, compare JCTs."
        )
    if any(job.gpu_time for job in workload.jobs) and not has_gpu_jobs(workload):
        notes.append(
            "Some jobs have no GPU time, so there is no GPU utilisation. A trace with no durations "
            "needs its option tflops."
        )
    if fabric.failover is not None and fabric.cores == 1:
        notes.append("Failover changes nothing on one core: flows have no other to move to.")
    if _leaves_cores_idle(workload, fabric):
        notes.append(
            "Collectives leave most cores idle: a flow takes one core, and ports have far fewer "
            "flows than there are cores. To use them all, as NCCL does, give training "
            f"channels=true, or add --split-flows {fabric.cores}."
        )
    return notes


def _uplinks_slow_it_alone(workload: Workload, fabric: Fabric) -> bool:
    flat = Fabric(fabric.ports, speeds=fabric.speeds, port_speeds=fabric.port_speeds)
    return bool((time_alone(workload, fabric) > time_alone(workload, flat) * (1 + TIE)).any())


def _leaves_cores_idle(workload: Workload, fabric: Fabric) -> bool:
    if fabric.cores == 1 or not any(job.gpus for job in workload.jobs):
        return False
    return share_of_cores_used(workload, fabric) < _FEW_CORES


def fault_notes(result: RunRecord) -> list[str]:
    """On faults that missed the run, and on what knows nothing of those that hit it."""
    if not (faults := result.fabric.faults):
        return []
    first, last = min(result.workload.releases, default=0), result.makespan
    unit = "" if result.workload.link_rate is None else ", in ms"
    clock = f"Faults' times are on the clock of the releases{unit}."
    notes = []
    if (latest := max(faults, key=lambda fault: fault.start)).start >= last:
        notes.append(f"A run ended before a fault began ({latest}). {clock}")
    if _end(earliest := min(faults, key=_end)) <= first:
        notes.append(f"A fault ended before the first release ({earliest}). {clock}")
    felt = [f for f in faults if f.factor < 1 and f.start < last and _end(f) > first]
    if felt:
        notes.append(
            "Bounds and times alone know nothing of faults, so ratios and slowdowns include what "
            "the faults cost."
        )
    if not result.policy.online and any(_spares_a_core(fault, result.fabric) for fault in felt):
        notes.append(
            "A policy without @online (online=True) plans at the start and sees no faults, so it "
            "puts even later flows on dead or slow links. Try it both ways."
        )
    return notes


def circuit_notes(result: RunRecord) -> list[str]:
    """On set-ups that take much of the time, and on bounds that do not see them."""
    if not result.setups:
        return []
    from simcore.bounds.circuits import needs_setups, shares_pairs  # loads numba

    notes, policy = [], result.policy
    preempts = policy.sharing == "greedy" and "preempt" not in policy.parameters
    repeated = result.setups.number > result.workload.flow_count
    if preempts and repeated and result.setups.share > _MUCH_TIME:
        notes.append(
            f"Set-ups take over {_MUCH_TIME:.0%} of the circuits' time, and plain greedy pays for "
            "one more after each preemption. Try preempt=coflow or preempt=none, as in "
            "fdls:preempt=coflow."
        )
    if not needs_setups(result.fabric):
        notes.append(
            "Beside a packet core, bounds and times alone count no set-ups, so ratios and "
            "slowdowns include what they cost."
        )
    elif shares_pairs(result.workload):
        notes.append(
            "Times alone count no set-up for a pair of ports that another coflow uses too, so "
            "slowdowns include what those cost."
        )
    return notes


def _end(fault: Fault) -> float:
    return math.inf if fault.end is None else fault.end


def _spares_a_core(fault: Fault, fabric: Fabric) -> bool:
    """Whether a plan could have gone round it."""
    return fault.core is not None and fabric.cores > 1
