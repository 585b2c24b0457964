"""Layers of points as sources and targets."""

import geopandas
import numpy as np
import pytest
import shapely

import mfbc
from mfbc import Graph, GuessWarning, InputError
from tests.graph.lines.layers import EAST, NORTH, UTM, layer, town

pytestmark = pytest.mark.filterwarnings("error::mfbc.GuessWarning")
XY = np.random.default_rng(2).uniform(0, 600, (40, 2)) + np.array([EAST, NORTH])


def points(**columns):
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(XY), crs=UTM)


def nearest(weights):
    """Return the weight of each junction, and the greatest distance to one, by comparing all pairs."""
    distance = np.linalg.norm(XY[:, None] - Graph.from_lines(town()).origin.coordinates, axis=2)
    return dict(enumerate(np.bincount(distance.argmin(axis=1), weights).tolist())), distance.min(axis=1).max()


@pytest.mark.parametrize(("lines_crs", "points_crs"), [(UTM, UTM), (UTM, 4326), (4326, 3857), (3857, 31370)])
def test_each_point_goes_to_the_nearest_junction_in_any_system(lines_crs, points_crs):
    graph, people = Graph.from_lines(town().to_crs(lines_crs)), np.arange(40.0)
    homes, shops = (
        points(Population=people, floors=3).to_crs(points_crs),
        points().geometry.to_crs(points_crs),
    )
    scores = mfbc.betweenness(graph, sources=homes, targets=shops)
    (sources, farthest), (targets, _) = nearest(people), nearest(np.ones(40))
    assert dict(scores) == dict(mfbc.betweenness(graph, sources=sources, targets=targets))
    assert f"by at most {farthest:.1f} m; weights from column 'Population'" in scores.report.notes[0]
    assert scores.report.notes[1].startswith("targets: 40 points moved")
    assert dict(mfbc.harmonic(graph, targets=shops)) == dict(mfbc.harmonic(graph, targets=targets))


def test_estimates_and_tables_take_points_and_report_them():
    for result in (
        mfbc.estimate_betweenness(town(), samples=5, seed=1, targets=points()),
        mfbc.estimate_betweenness(town(), epsilon=0.4, seed=1, targets=points()),
        mfbc.centralities(town(), ["betweenness", "reach"], cutoff=[200, None], targets=points()),
    ):
        assert sum("40 points moved" in note for note in result.report.notes) == 1


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"jobs": 2, "weight": 3}, "weights from column 'weight'"),
        ({"population": "5", "name": "a"}, "weights from column 'population'"),
        ({"osm_id": 7}, "each weighs 1"),
        (
            {"name": "a", "floors": 2},
            "each weighs 1, with 'floors' unused (a column named weight would count)",
        ),
    ],
)
def test_the_report_names_the_column_of_weights(columns, said):
    frame = points(**{name: [value] * 40 for name, value in columns.items()})
    assert mfbc.betweenness(town(), sources=frame).report.notes[0].endswith(said)


def test_a_multi_point_shares_its_weight_and_a_missing_point_has_none():
    street = layer([(0, 0), (100, 0)], [(100, 0), (200, 0)])
    shops = layer("MULTIPOINT (0 9, 95 0)", None, "POINT EMPTY", weight=[6, 1, None])
    reach = mfbc.centralities(street, "reach", targets=shops)["reach"]
    assert reach.to_numpy().tolist() == [3, 3, 6]
    assert "2 rows without a point" in reach.report.notes[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: points().buffer(3), "sources: row 1 is a polygon, but points are needed"),
        (lambda: points()[:0], "sources: the layer has no points"),
        (
            lambda: points(weight=-np.arange(40)),
            "sources: row 2, in column 'weight', has the negative weight",
        ),
        (
            lambda: points().set_crs(4326, allow_override=True),
            "sources: the coordinate system is said to be WGS 84",
        ),
    ],
)
def test_bad_points_get_a_clear_error(given, message):
    with pytest.raises(InputError, match=message):
        mfbc.betweenness(town(), sources=given())


def test_points_need_a_layer_and_doubtful_ones_warn():
    with pytest.raises(InputError, match="the graph is no layer of lines"):
        mfbc.betweenness([(0, 1)], sources=points())
    with pytest.warns(GuessWarning, match="the points have no coordinate system"):
        mfbc.betweenness(town(), sources=points().set_crs(None, allow_override=True))
    with pytest.warns(GuessWarning, match="the only column, 'area', is taken for the points' weights"):
        assert mfbc.betweenness(town(), sources=points(area=np.zeros(40))).to_numpy().max() == 0
    with pytest.warns(GuessWarning, match="m from any junction"):
        mfbc.betweenness(town(), sources=points().set_crs(32632, allow_override=True))


def test_a_single_point_goes_to_a_single_line():
    street, shop = layer([(0, 0), (100, 0)]).to_crs(3857), layer("POINT (90 5)").to_crs(4326)
    assert mfbc.centralities(street, "reach", targets=shop)["reach"].to_numpy().tolist() == [1, 0]
