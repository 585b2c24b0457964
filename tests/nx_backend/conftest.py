import networkx as nx
import pytest

from mfbc.nx_backend import choice


@pytest.fixture
def _by_priority(monkeypatch):
    monkeypatch.setattr(choice, "MIN_WORK", 0)
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["mfbc"])
