"""Is the paper's scheduler better than Weaver and FIFO? Thirty paired runs."""

from policies import FDLS, FIFO, WEAVER
from scenarios import compare, generators
from topology import Fabric

print(compare(generators.paper, Fabric(ports=10, cores=5), [FDLS, WEAVER, FIFO], seeds=30))
