import numpy as np
import pytest

from mfbc import Graph, centralities
from mfbc.pictures import layout
from mfbc.pictures.colours import ColourScale
from mfbc.pictures.panels import grid_shape
from tests.made_scores import scores_of

PATH = Graph.from_edges(range(8), range(1, 9))


def named(name, values):
    scores = scores_of(dict(enumerate(values)))
    scores.name = name
    return scores


@pytest.mark.parametrize("edges", [False, True])
def test_each_column_has_a_titled_panel_and_its_own_scale(tmp_path, edges):
    table = centralities(PATH, ["betweenness", "harmonic"], cutoff=[2.5, None], edges=edges)
    panels = table.plot(tmp_path / "p.png").axes
    assert [axes.get_title("left") for axes in panels] == [
        "Betweenness within 2.5",
        "Betweenness",
        "Harmonic centrality within 2.5",
        "Harmonic centrality",
    ]
    assert [axes.get_subplotspec().rowspan.start for axes in panels] == [0, 0, 1, 1]
    for axes, (name, scores) in zip(panels, table.items(), strict=True):
        values = scores.to_numpy()
        low = 0 if name.startswith("betweenness") else values.min()
        assert axes.child_axes[0].get_xlim() == pytest.approx((low, values.max()))


def test_a_graph_that_is_not_drawn_gets_a_histogram_of_each_column(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MAX_LAYOUT_VERTICES", 2)
    reach, eccentricity = centralities(PATH, ["reach", "eccentricity"]).plot(tmp_path / "p.svg").axes
    assert [bar.get_height() for bar in reach.patches] == [9]
    assert [(bar.get_center()[0], bar.get_height()) for bar in eccentricity.patches] == [
        (4, 1),
        *((distance, 2) for distance in range(5, 9)),
    ]


def test_one_column_gets_the_whole_figure_under_its_own_name(tmp_path):
    figure = centralities(PATH, "closeness", cutoff=[3]).plot(tmp_path / "p.png")
    assert figure.get_suptitle().startswith("Closeness within 3 of the vertices")
    assert figure.axes[-1].get_xlabel() == "closeness within 3"


def test_a_few_outliers_do_not_flatten_the_scale_of_closeness(tmp_path):
    scores = named("closeness", [*np.linspace(0.10, 0.12, 50), 0, 1, 1])
    assert ColourScale(scores).intensity(np.array([0, 0.10, 0.11, 0.12, 1])) == pytest.approx(
        [0, 0, 0.5, 1, 1]
    )
    histogram = scores.plot(tmp_path / "p.png").axes[-1]
    assert sum(bar.get_height() for bar in histogram.patches) == 50
    assert "1 score of 0 and 2 outliers not shown" in histogram.get_xlabel()


@pytest.mark.parametrize("values", [[0, 0], [0.3, 0.3], [0.3, 0.1 + 0.2], [1e300, 2e300], [0, 5]])
def test_equal_and_extreme_values_are_all_counted(tmp_path, values):
    histogram = named("farness", values).plot(tmp_path / "p.svg").axes[-1]
    assert sum(bar.get_height() for bar in histogram.patches) == np.count_nonzero(values)


@pytest.mark.parametrize("vertices", [[], ["alone"]])
def test_a_table_without_edges_is_drawn(tmp_path, vertices):
    table = centralities(Graph.from_edges([], [], vertices=vertices), ["betweenness", "closeness"])
    assert len(table.plot(tmp_path / "p.png").axes) == 2


@pytest.mark.parametrize(
    ("measures", "radii", "shape"),
    [(2, 1, (1, 2)), (4, 1, (2, 2)), (2, 3, (2, 3)), (7, 2, (4, 4)), (1, 3, (1, 3)), (1, 8, (2, 4))],
)
def test_the_grid_keeps_a_measure_in_one_row_unless_it_is_alone(measures, radii, shape):
    assert grid_shape(measures * radii, radii) == shape
