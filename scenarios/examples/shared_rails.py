"""Four training jobs, scattered over racks with a thin spine. Does scheduling beat fair sharing?"""

from coflowlab import Fabric, Workload, cluster, compare, generators

job = generators.training(model="llama3-8b", data=32, sequence=2048, bucket=2000)
racks = Fabric(ports=16, cores=8, rack_size=4, oversubscription=4)


def scattered(seed: int) -> Workload:
    return cluster([job], racks.ports, seed=seed)


print(compare(scattered, racks, ["fair", "intensity", "varys"], seeds=3, metric="mean_jct"))
