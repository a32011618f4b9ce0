"""Training jobs share 4 rails of 25 Gbit/s. Does scheduling beat fair sharing?"""

from coflowlab import Fabric, Workload, compare, generators, mix, transforms

models = [generators.training(), generators.training(expert=4)]
rails = Fabric(ports=16, cores=4)


def cluster(seed: int) -> Workload:
    # Each rail carries 25 / 8 MB per ms.
    jobs = mix(models, 6, rails.ports, load=0.7, total_speed=4 * 25 / 8, link_rate=25, seed=seed)
    return transforms.split_flows(jobs, rails.cores)


policies = ["fair", "fifo@online", "sebf@online", "varys"]
print(compare(cluster, rails, policies, seeds=3, metric="mean_jct"))
