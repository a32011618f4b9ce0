def by_size(workload, fabric):
    return sorted(workload.coflows, key=lambda coflow: coflow.size)
