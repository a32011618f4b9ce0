"""Is the paper's scheduler better than Weaver and FIFO? Thirty paired runs."""

from coflowlab import FDLS, FIFO, WEAVER, Fabric, compare, generators

print(compare(generators.paper, Fabric(ports=10, cores=5), [FDLS, WEAVER, FIFO], seeds=30))
