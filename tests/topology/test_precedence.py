import networkx as nx
import numpy as np
import pytest

from topology import CoflowlabError, longest_chain, random_dag


def test_chain_counts_nodes():
    assert longest_chain(nx.DiGraph()) == 0
    assert longest_chain(nx.DiGraph([(0, 1), (1, 2), (0, 2), (3, 2)])) == 3


def test_cycle_is_named():
    with pytest.raises(CoflowlabError, match="'a' -> 'b' -> 'c' -> 'a'"):
        longest_chain(nx.DiGraph(["ab", "bc", "ca", "cd"]))


def test_random_dags_have_a_chain_that_shrinks_with_parallelism():
    def chains(parallelism):
        graphs = [
            random_dag(25, np.random.default_rng(seed), parallelism=parallelism)
            for seed in range(50)
        ]
        assert all(len(graph) == 25 and all(a < b for a, b in graph.edges) for graph in graphs)
        return [longest_chain(graph) for graph in graphs]

    deep, flat = chains(0.5), chains(2)
    assert min(deep + flat) == 2
    assert np.mean(deep) > np.mean(flat) + 1


def test_a_dag_that_cannot_have_an_edge_is_refused():
    with pytest.raises(CoflowlabError, match="lower the parallelism"):
        random_dag(4, np.random.default_rng(0), parallelism=10)
