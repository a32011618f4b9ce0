"""Shapes: the switch fabric and precedence graphs."""

from topology.errors import CoflowlabError
from topology.fabric import Fabric
from topology.precedence import longest_chain, random_dag

__all__ = ["CoflowlabError", "Fabric", "longest_chain", "random_dag"]
