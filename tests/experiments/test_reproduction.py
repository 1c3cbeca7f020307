import pytest

import marginflow


@pytest.mark.parametrize(
    ("paper", "published", "recomputed"),
    [("Yamanaka", 2, 4), ("Fujii", 15, 7), ("Lee", 20, 0), ("Xiao", 16, 4), ("Lou", 25, 9)],
)
def test_every_figure_is_met(paper, published, recomputed):
    for source, count in (("published", published), ("recomputed", recomputed)):
        table = marginflow.reproduce(paper, recomputed=source == "recomputed")
        missed = table[~((table["computed"] - table[source]).abs() <= table["tolerance"])]
        assert missed.to_dict("records") == []
        assert len(table) == count


def test_an_unknown_paper_is_refused():
    with pytest.raises(marginflow.InputError, match="There are Yamanaka, Fujii"):
        marginflow.reproduce("Black")
