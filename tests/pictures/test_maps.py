"""The maps of a layer of lines."""

from itertools import combinations

import geopandas
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.text import Text
from shapely import LineString, MultiLineString
from shapely.affinity import translate

import mfbc
from mfbc import Graph
from mfbc.pictures import streets
from mfbc.pictures.charts import round_down
from mfbc.pictures.colours import LIGHT_GREY

UTM = "EPSG:32633"
# A bent street, a short one that most paths take, and two more. They span 1,000 m by 500 m.
LINES = [
    [(0, 0), (100, 300), (400, 0)],
    [(400, 0), (600, 0)],
    [(600, 0), (1000, 0)],
    [(600, 0), (600, 500)],
    [(400, 0), (400, 200)],
]


def layer(lines=LINES, crs=UTM, **columns):
    """The lines at 60 degrees north, where Web Mercator doubles every length."""
    shapes = [LineString(line) if isinstance(line, list) else line for line in lines]
    placed = [shape and translate(shape, 500_000, 6_650_000) for shape in shapes]
    return geopandas.GeoDataFrame(columns, geometry=placed, crs=crs)


def drawn(result, tmp_path):
    return result.plot(tmp_path / "map.svg")


def strokes(axes):
    """The points of each polyline of the first collection, in the order of drawing."""
    return [path.vertices[np.isfinite(path.vertices[:, 0])] for path in axes.collections[0].get_paths()]


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=33 +units=us-ft"])
def test_the_map_and_its_scale_bar_are_true_in_every_system(tmp_path, crs):
    (axes,) = drawn(mfbc.edge_betweenness(layer().to_crs(crs)), tmp_path).axes
    points = np.concatenate(strokes(axes))
    assert len(points) == sum(map(len, LINES))
    width, height = np.ptp(axes.transData.transform(points), axis=0)
    assert width / height == pytest.approx(2, rel=0.005)
    (bar,) = axes.artists
    assert bar.txt_label.get_text() == "200 m"
    assert bar.size_bar.get_window_extent().width / width == pytest.approx(0.2, rel=0.005)


def test_the_busiest_street_is_drawn_last_and_widest(tmp_path):
    (axes,) = drawn(mfbc.edge_betweenness(layer([None, *LINES])), tmp_path).axes
    assert (strokes(axes)[-1] - (500_000, 6_650_000)).tolist() == [[400, 0], [600, 0]]
    quiet, busy = axes.collections[0].get_linewidths()
    assert busy > quiet


def test_the_legend_spans_the_values_of_the_rows(tmp_path):
    graph = Graph.from_lines(layer(oneway=["no", "no", "yes", "no", "no"]), oneway="oneway")
    (axes,) = drawn(mfbc.edge_betweenness(graph), tmp_path).axes
    assert axes.child_axes[0].get_xlim() == (0, 3 * 3 + 2 * 3)  # Both directions of the short street.


def test_junctions_are_points_over_grey_streets(tmp_path):
    (axes,) = drawn(mfbc.betweenness(layer().to_crs(4326)), tmp_path).axes
    lines, points = axes.collections
    assert lines.get_colors().tolist() == [list(to_rgba(LIGHT_GREY))]
    assert set(map(tuple, points.get_offsets().tolist())) < set(map(tuple, strokes(axes)[0].tolist()))
    assert len(points.get_offsets()) == 6


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({}, "Reach within 1,600 m"),
        ({"split": True}, "Reach within 1,600 m"),
        ({"weight": "seconds"}, "Reach within 1,600"),
        ({"weight": False}, "Reach within 1,600"),
    ],
)
def test_a_radius_is_in_metres_only_if_the_weights_are(tmp_path, options, title):
    graph = Graph.from_lines(layer(seconds=[9, 8, 7, 6, 5]), **options)
    (axes,) = drawn(mfbc.centralities(graph, "reach", cutoff=[1600]), tmp_path).axes
    assert axes.get_title("left") == title


def test_a_single_cutoff_is_in_the_title_too(tmp_path):
    (axes,) = drawn(mfbc.edge_betweenness(layer(), cutoff=1500), tmp_path).axes
    assert axes.get_title("left") == "Betweenness within 1,500 m"


def test_a_layer_without_a_system_has_no_unit_and_no_scale_bar(tmp_path):
    with pytest.warns(mfbc.GuessWarning, match="no coordinate system"):
        table = mfbc.centralities(layer(crs=None), "reach", cutoff=[400])
    (axes,) = drawn(table, tmp_path).axes
    assert (axes.get_title("left"), list(axes.artists)) == ("Reach within 400", [])


@pytest.mark.parametrize("radii", [[1600], [400, 800, 1600]])
def test_no_text_covers_another_or_leaves_the_figure(tmp_path, radii):
    table = mfbc.centralities(layer(), ["betweenness", "closeness", "harmonic"], cutoff=radii, edges=True)
    figure = drawn(table, tmp_path)
    FigureCanvasAgg(figure).draw()
    texts = [*figure.texts]
    for axes in figure.axes:
        low, high = (legend := axes.child_axes[0]).get_xlim()
        texts += [label for label in legend.get_xticklabels() if low <= label.get_position()[0] <= high]
        texts += [text for text in axes.get_children() if isinstance(text, Text) and text.get_text()]
        texts += axes.artists
    boxes = [text.get_window_extent() for text in texts]
    assert len(boxes) > 3 * len(table)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)


@pytest.mark.parametrize("edges", [False, True])
@pytest.mark.parametrize(
    "frame",
    [
        layer([[(0, 0), (0, 0)]]),
        layer([[(0, 0), (0, 50)]]),
        layer([MultiLineString(LINES[:2]), LineString(), [(0, 0), (9, 0), (9, -9), (0, 0)]]),
        layer([LINES[0], None], u=[1, 2], v=[2, 3]).to_crs(4326),
    ],
    ids=["a point", "no width", "parts and a ring", "a vertex without a place"],
)
def test_odd_layers_are_drawn_within_the_frame(tmp_path, frame, edges):
    (axes,) = drawn(mfbc.centralities(frame, "closeness", edges=edges), tmp_path).axes
    points = np.concatenate(strokes(axes))
    assert axes.viewLim.count_contains(points) == len(points) >= 2


def test_a_large_layer_is_an_image_in_a_vector_file(tmp_path, monkeypatch):
    images = []
    for limit in 11, 10:
        monkeypatch.setattr(streets, "MAX_VECTOR_POINTS", limit)
        images.append(drawn(mfbc.edge_betweenness(layer()), tmp_path).axes[0].collections[0].get_rasterized())
    assert images == [False, True]


def test_only_the_street_between_two_communities_is_grey(tmp_path):
    axes = drawn(mfbc.girvan_newman(layer(), communities=2), tmp_path).axes[0]
    colours = map(tuple, axes.collections[0].get_colors())
    by_colour = dict(zip(colours, strokes(axes), strict=True))
    assert len(by_colour) == 3
    assert (by_colour[to_rgba(LIGHT_GREY)] - (500_000, 6_650_000)).tolist() == [[400, 0], [600, 0]]


def test_a_scale_bar_has_a_round_length():
    assert [round_down(length) for length in (0.7, 1, 199, 200, 4999, 99_000)] == [
        0.5, 1, 100, 200, 2000, 50_000
    ]  # fmt: skip
