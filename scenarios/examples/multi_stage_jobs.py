"""Two jobs of a shuffle and a gather. Only a job's last coflow counts in the objective."""

from coflowlab import FDLS_JOBS, FIFO, Coflow, Fabric, Job, Workload, compare


def stages(job: str, size: float) -> list[Coflow]:
    shuffle = [(src, dst, size) for src in range(4) for dst in range(4)]
    gather = [(src, 0, size / 2) for src in range(4)]
    return [
        Coflow(f"{job}.shuffle", shuffle, job=job),
        Coflow(f"{job}.gather", gather, after=[f"{job}.shuffle"], job=job),
    ]


workload = Workload(stages("batch", 100) + stages("query", 10), [Job("batch"), Job("query", 5)])
print(compare(workload, Fabric(ports=4, cores=2), [FIFO, FDLS_JOBS]).details())
