"""Snapping and splitting against GEOS's noding and against layers that were broken on purpose."""

import warnings

import geopandas
import igraph
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from mfbc import Graph, GuessWarning, InputError
from mfbc.graph.lines.junctions import components
from tests.graph.lines.layers import EAST, NORTH, by_igraph, layer, row_lengths, town

pytestmark = pytest.mark.filterwarnings("error::mfbc.GuessWarning")
SYSTEMS = [32631, 4326, 3857, "+proj=utm +zone=31 +units=ft"]


def scores(frame, **options):
    return mfbc.edge_betweenness(Graph.from_lines(frame, **options)).per_edge()


def jittered(frame, metres):
    xy, line = shapely.get_coordinates(frame.geometry, return_index=True)
    angle = np.random.default_rng(1).uniform(0, 2 * np.pi, len(xy))
    return frame.set_geometry(
        shapely.linestrings(xy + metres * np.column_stack([np.cos(angle), np.sin(angle)]), indices=line),
        crs=frame.crs,
    )


@pytest.mark.parametrize("crs", SYSTEMS)
def test_ends_that_nearly_meet_are_warned_of_and_the_named_snap_mends_them(crs):
    broken = jittered(town(), 0.4)
    with pytest.warns(GuessWarning, match=r"dead ends lie close to another line.*; --snap 1 \(snap=1\)"):
        Graph.from_lines(broken.to_crs(crs))
    np.testing.assert_allclose(
        scores(broken.to_crs(crs), snap=1), by_igraph(town(), broken.length), rtol=0.01
    )


@pytest.mark.parametrize("crs", SYSTEMS)
def test_snap_is_in_metres(crs):
    x, y = EAST, NORTH
    for gap in (0, 9.9), (9.9, 0), (0, 10.1), (10.1, 0):
        frame = layer([(x - 90, y - 90), (x, y)], [(x + gap[0], y + gap[1]), (x + 90, y + 90)])
        assert Graph.from_lines(frame.to_crs(crs), snap=10).num_vertices == (3 if max(gap) < 10 else 4)


def test_snap_keeps_a_street_of_short_pieces_whether_or_not_they_touch():
    for gap in 0, 0.1:
        pieces = layer(*([(2 * i, 0), (2 * i + 2 - gap, 0)] for i in range(50)))
        assert mfbc.path_statistics(Graph.from_lines(pieces, snap=5)).diameter == pytest.approx(
            100 - 50 * gap
        )


def test_a_snap_that_would_join_everything_is_refused():
    with pytest.raises(InputError, match="it is in metres"):
        Graph.from_lines(town(22), snap=5000)


def streets_that_cross(shortfall=0.0):
    """Three long streets each way. Those from the south end at the last from the west, or short of it."""
    across = ([(EAST - 50, NORTH + 100 * i), (EAST + 250, NORTH + 100 * i)] for i in range(3))
    up = ([(EAST + 100 * i, NORTH - 50), (EAST + 100 * i, NORTH + 200 - shortfall)] for i in range(3))
    return layer(*across, *up)


@pytest.mark.parametrize("crs", SYSTEMS)
def test_split_joins_crossings_and_side_streets_and_a_warning_asks_for_it(crs):
    for shortfall, flags, options in (0, "--split ", {}), (0.7, "--split --snap 1 ", {"snap": 1}):
        frame = streets_that_cross(shortfall).to_crs(crs)
        with pytest.warns(GuessWarning, match=f"; {flags}\\("):
            Graph.from_lines(frame)
        graph = Graph.from_lines(frame, split=True, **options)
        assert (graph.num_vertices, graph.num_edges) == (18, 21)
    with pytest.warns(GuessWarning, match="; --snap 1 "):
        Graph.from_lines(frame, split=True)
    with pytest.warns(GuessWarning, match="falls apart where lines cross.*--split"):
        Graph.from_lines(streets_that_cross(-50).to_crs(crs))


def test_an_overshoot_stays_a_stub():
    graph = Graph.from_lines(streets_that_cross(-0.5), split=True, snap=1)
    assert (graph.num_vertices, graph.num_edges) == (21, 24)


def test_a_bridge_is_a_junction_only_with_split_and_a_split_row_has_the_mean_by_length():
    frame = town()
    bridge = layer([frame.geometry[0].coords[0], frame.geometry.iloc[-1].coords[-1]])
    both = geopandas.GeoDataFrame(geometry=[*frame.geometry, *bridge.geometry], crs=frame.crs)
    np.testing.assert_allclose(scores(both), by_igraph(both))
    pieces = geopandas.GeoDataFrame(
        geometry=shapely.get_parts(shapely.union_all(both.geometry)), crs=frame.crs
    )
    on_bridge = pieces.interpolate(0.5, normalized=True).distance(bridge.geometry[0]) < 1e-6
    expected = np.average(by_igraph(pieces)[on_bridge], weights=pieces.length[on_bridge])
    assert on_bridge.sum() > 5
    assert scores(both, split=True)[-1] == pytest.approx(expected)


@given(
    st.integers(1, 30).flatmap(
        lambda n: st.tuples(st.just(n), st.lists(st.tuples(*[st.integers(0, n - 1)] * 2)))
    )
)
def test_components_are_those_of_igraph(drawn):
    count, pairs = drawn
    expected = igraph.Graph(count, pairs).connected_components().membership
    assert components(count, np.array(pairs, np.int64).reshape(-1, 2)).tolist() == expected


def test_ends_that_differ_by_rounding_are_one_junction():
    np.testing.assert_allclose(scores(jittered(town(), 2e-8)), by_igraph(town()))


POINTS = st.tuples(st.integers(0, 4), st.integers(0, 4)).map(lambda xy: (100.0 * xy[0], 100.0 * xy[1]))


@settings(max_examples=100)
@given(st.lists(st.lists(POINTS, min_size=2, max_size=5, unique=True), min_size=1, max_size=5))
def test_split_gives_the_distances_of_a_noded_layer(lines):
    """On a coarse grid lines cross, touch, overlap and meet themselves. GEOS finds all those places too."""
    frame = layer(*lines)
    graph = Graph.from_lines(frame, split=True)
    np.testing.assert_allclose(row_lengths(graph), frame.length)
    segments = [shapely.LineString(pair) for line in lines for pair in zip(line, line[1:], strict=False)]  # noqa: RUF007
    noded = layer(*(line.wkt for line in shapely.get_parts(shapely.union_all(segments, grid_size=1e-5))))
    with warnings.catch_warnings(action="ignore"):
        graphs, distances = (graph, Graph.from_lines(noded)), []
    for each in graphs:
        ends = [
            np.hypot(*(each.origin.coordinates - line[end]).T).argmin() for line in lines for end in (0, -1)
        ]
        distances.append(
            mfbc.shortest_paths(each, sorted(set(ends))).distances[np.unique(ends, return_inverse=True)[1]][
                :, ends
            ]
        )
    np.testing.assert_allclose(*distances, atol=1e-3)
