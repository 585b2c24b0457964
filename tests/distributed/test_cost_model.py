"""The layouts, the model and the tuner, which need no MPI."""

import math

import numpy as np
import pytest

from mfbc import InputError
from mfbc.distributed.cost_model import Operand, ProductSpec, predict, rank_variants
from mfbc.distributed.layouts import Layout, areas, fraction_moved, owners, rectangles
from mfbc.distributed.shuffle import Shuffle
from mfbc.distributed.variants import NAMES, Variant, allowed, forcing, variants
from mfbc.mpi.machine import Machine
from mfbc.mpi.process_grid import divisors, squarest_grid


def operand(shape, nnz, ranks=16, **options):
    return Operand(shape, nnz, 8, (Layout.squarest(ranks, shape),), **options)


def choice(spec, memory=math.inf):
    return rank_variants(variants(16), spec, Machine(), memory)[0]


def test_there_are_fifteen_products_and_a_prime_has_the_six_that_are_not_3d():
    assert len({variant.name for variant in variants(4)}) == len(NAMES) == 15
    assert {variant.name for variant in variants(7)} == {"A", "B", "C", "AB", "AC", "BC"}
    assert Variant("AB", (1, 4, 6)).steps == 12


def test_ranks_split_into_every_pair_of_sides_and_into_the_squarest():
    for ranks in range(1, 50):
        assert divisors(ranks) == [d for d in range(1, ranks + 1) if ranks % d == 0]
    assert [squarest_grid(ranks) for ranks in (1, 7, 12, 1 << 24)] == [(1, 1), (1, 7), (3, 4), (4096, 4096)]
    for refused in (lambda: squarest_grid(0), lambda: Layout.on_grid((2.5, 2))):
        with pytest.raises(InputError, match="must be a whole number"):
            refused()


@pytest.mark.parametrize("shape", [(31, 17), (2, 50)])
def test_every_layout_covers_each_entry_once_in_each_copy(shape):
    for layout in {variant.layout(name) for variant in variants(12) for name in "ABC"}:
        cover, holder = np.zeros(shape, int), np.zeros(shape, int)
        for rank, (top, bottom, left, right) in enumerate(rectangles(layout, shape)):
            cover[top:bottom, left:right] += 1
            holder[top:bottom, left:right] = rank
        assert (cover == layout.copies).all()
        assert layout.copies > 1 or (owners(layout, shape, *np.indices(shape)) == holder).all()
        assert areas(rectangles(layout, shape)).max() == math.prod(layout.block_shape(shape))


def test_layouts_that_place_blocks_alike_are_equal():
    assert (
        Layout.on_grid((2, 3, 1), (0, 1), (2,))
        == Layout.on_grid((6, 1))
        != Layout.on_grid((2, 3), (1, 0), ())
    )
    assert fraction_moved(Layout.on_grid((4, 1)), Layout.on_grid((1, 4))) == 3 / 4


@pytest.mark.parametrize("length", [0, 1, 2, 3, 5, 64, 65, 1000])
def test_the_shuffle_is_a_permutation_with_its_inverse(length):
    shuffle = Shuffle(length, 7)
    positions = shuffle.positions(np.arange(length))
    assert sorted(positions) == shuffle.originals(0, length)[positions].tolist() == list(range(length))


@pytest.mark.parametrize("length", [100_000, 1 << 20, 2**31 - 1])
def test_the_shuffle_follows_its_seed_and_separates_hubs_at_regular_places(length):
    for step in 1, 2, 16, length // 4000:
        hubs = np.arange(4000) * step
        positions = Shuffle(length, 0).positions(hubs)
        assert np.bincount(positions * 16 // length) == pytest.approx(np.full(16, 250), abs=65)
        assert (positions != Shuffle(length, 1).positions(hubs)).mean() > 0.99


def test_a_2d_product_costs_what_the_paper_says():
    """Two broadcasts in each of lcm(2, 8) steps, of 1.5 words an entry; and one word for the count."""
    variant, n = Variant("AB", (1, 2, 8)), 8000
    A, B = (Operand((n, n), nnz, 8, (variant.layout(name),)) for name, nnz in (("A", 40_000), ("B", 80_000)))
    cost = predict(variant, ProductSpec(A, B, 8), Machine(), math.inf)
    assert cost.words == pytest.approx(2 * 1.5 * (40_000 / 2 + 80_000 / 8) + 2)
    assert cost.messages == 8 * 2 * (3 + 1) + 2 * 4


def test_the_tuner_never_replicates_the_large_operand_for_one_product():
    large, n = operand((10**5, 10**5), 10**8), 10**5
    assert choice(ProductSpec(operand((64, n), 1000), large, 8)).layout("B") == large.layouts[0]
    assert choice(ProductSpec(large, operand((n, 64), 1000), 8)).layout("A") == large.layouts[0]
    assert (
        choice(ProductSpec(operand((50, 10**7), 10**8), operand((10**7, 50), 10**8), 8)).layer_dimension
        == "k"
    )


def test_a_graph_in_many_products_is_replicated_as_far_as_memory_allows():
    graph = operand((10**5, 10**5), 10**8, uses=10_000)
    spec = ProductSpec(operand((512, 10**5), 10**7), graph, 8)
    copies = [choice(spec, memory).layout("B").copies for memory in (math.inf, 6e8, 2.5e8)]
    assert copies[0] == 16 > copies[1] > copies[2]
    assert predict(choice(spec, 6e8), spec, Machine(), 6e8).memory <= 6e8


def test_where_nothing_fits_the_tuner_takes_the_least_memory():
    spec = ProductSpec(*[operand((1000, 1000), 10**4)] * 2, 8)
    needs = {variant: predict(variant, spec, Machine(), 1).memory for variant in variants(16)}
    assert needs[choice(spec, 1)] == pytest.approx(min(needs.values()))


def test_forcing_narrows_the_choice_within_its_block():
    with forcing("BC"):
        assert [variant.grid for variant in allowed(4)] == [(1, 1, 4), (1, 2, 2), (1, 4, 1)]
        with forcing("AB", squarest_grid(12)):
            assert [str(variant) for variant in allowed(12)] == ["AB on 3×4"]
    with forcing("A", 4):
        assert allowed(4) == (Variant("A", (4, 1, 1)),)
    assert allowed(4) == variants(4)


@pytest.mark.parametrize(
    ("forced", "message"),
    [(["BA"], "there is no product 'BA'"), (["A,BC"], "not prime"), (["AB", (2, 2)], "AB on 1×5, AB on 5×1")],
)
def test_a_variant_that_does_not_exist_is_refused(forced, message):
    with pytest.raises(InputError, match=message), forcing(*forced):
        allowed(5)
