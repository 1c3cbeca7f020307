from math import isnan

import networkx as nx
import pytest
from pytest import approx

from marginflow.sim.graph import CIRCULAR
from tests.stories import random_network, story


@pytest.fixture(scope="module")
def chain():
    """Fund posts 100 to Dealer, which passes 60 to Bank, which passes that and 20 of its own on."""
    terms = {"schedule": "s"}
    return story(
        {
            "1": ("Dealer", "Fund", terms),
            "2": ("Bank", "Dealer", terms),
            "3": ("End", "Bank", terms),
        },
        {"1": [100], "2": [60], "3": [80]},
        holdings={"Fund": {"Bond": 100}, "Bank": {"Bond": 20}},
        assets=[{"asset": "Bond"}],
        eligibility={"s": {"Bond": 0}},
    ).network()


def test_who_holds_whose_asset(chain):
    held = chain.ownership().set_index(["owner", "holder"])["market_value"].to_dict()
    assert held == approx({("Fund", "Dealer"): 40, ("Fund", "End"): 60, ("Bank", "End"): 20})


def test_velocity_is_the_mean_length_of_the_chains(chain):
    assert chain.chains().set_index("length")["market_value"].to_dict() == approx({1: 60, 3: 60})
    assert chain.velocity() == approx(240 / 120)


def test_graphml_reads_back_with_every_edge(chain, tmp_path):
    chain.to_graphml(tmp_path / "day.graphml")
    graph = nx.read_graphml(tmp_path / "day.graphml")
    posted = [edge["market_value"] for _, _, edge in graph.edges(data=True) if "asset" in edge]
    assert sorted(posted) == approx([60, 80, 100])
    assert graph.number_of_edges() == 6


def test_collateral_in_a_closed_loop_has_no_owner():
    graph = story({"1": ("A", "B"), "2": ("B", "A")}, {"1": [10], "2": [10]}).network()
    assert isnan(graph.velocity())
    assert set(graph.ownership()["owner"]) <= {CIRCULAR}


def test_gross_against_net_exposure():
    graph = story(
        {"1": ("A", "B", {"threshold_b": 25}), "2": ("A", "B"), "3": ("A", "C")},
        {"1": [100], "2": [-30], "3": [-50]},
    ).network()
    assert list(graph.exposures().set_index("party").loc["A"]) == approx([100, 70, 20, 25])


@pytest.mark.parametrize("seed", range(3))
def test_the_graph_agrees_with_the_books(seed):
    results = story(**random_network(seed, days=5))
    graph, books = results.network(), results.system.iloc[-1]
    assert graph.velocity() == approx(books["velocity"])
    assert graph.exposures()["unsecured"].sum() == approx(books["unsecured"])
    source = books["collateral"] - books["reused"]
    assert graph.ownership()["market_value"].sum() == approx(source)
    assert graph.chains()["market_value"].sum() == approx(source)
