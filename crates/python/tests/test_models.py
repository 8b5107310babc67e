"""Models against closed forms."""

import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reachcast
from reachcast import Model, ReachcastWarning, UsageError

CASCADE = Model("cascade", n=3, k1_hours=2, k2_hours=5, k3_hours=11)
WAVE = 50 + 400 * np.exp(-(((np.arange(200) - 60) / 15) ** 2))


def test_a_ramp_through_one_reservoir():
    hours = np.arange(0, 30, 0.5)
    routed = Model("dlcm", n=1, k_hours=4).route(hours, step_hours=0.5)
    assert_allclose(routed, hours - 4 * (1 - np.exp(-hours / 4)), atol=1e-12)


@pytest.mark.parametrize("name", ["dlcm", "nash"])
def test_iuh_and_s_curve_of_two_reservoirs(name):
    model, hours = Model(name, n=2, k_hours=3, lag_hours=1.5, gain=2), np.arange(40.0)
    x = np.maximum(hours - 1.5, 0) / 3
    assert_allclose(model.iuh(hours), x * np.exp(-x) / 3, atol=1e-14)
    assert_allclose(model.s_curve(hours), 1 - (1 + x) * np.exp(-x), atol=1e-14)
    assert isinstance(model.iuh(4.5), float)
    assert model.iuh([[4.5]]).shape == (1, 1)


def test_matrices_step_as_route_does():
    step, k_hours = CASCADE.matrices(1), np.array([2, 5, 11])
    assert step.phi[0, 0] == pytest.approx(math.exp(-0.5), abs=1e-15)
    assert_array_equal(step.gamma, step.gamma1 + step.gamma2)
    storage, outflow = WAVE[0] * k_hours, [WAVE[0]]
    for earlier, later in zip(WAVE, WAVE[1:], strict=False):
        storage = step.phi @ storage + step.gamma1 * later + step.gamma2 * earlier
        outflow.append(storage[-1] / 11)
    assert_allclose(CASCADE.route(WAVE, step_hours=1), outflow, rtol=1e-13)
    with pytest.raises(UsageError, match="muskingum"):
        Model("muskingum", k_hours=2, x=0.2).matrices(1)


@pytest.mark.parametrize(
    "name", sorted(set(reachcast.models()) - {"channel", "reservoir", "runoff"})
)
def test_the_direct_path_gives_the_numbers_and_warnings_of_the_long_one(name, df):
    model = reachcast.calibrate(df.iloc[:240], model=name).model
    jump = np.where(np.arange(200) < 90, 0.0, WAVE)
    coded = [np.where(np.arange(200) == 9, code, WAVE) for code in (-999, 9999, np.nan)]
    for inflow in (WAVE, jump, *coded):
        outcomes = []
        for options in ({}, {"threads": 1}):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    routed = model.route(inflow, step_hours=1, **options).tolist()
                except reachcast.Error as error:
                    routed = str(error)
            outcomes.append((routed, [str(it.message) for it in caught]))
        assert outcomes[0] == outcomes[1]


def test_any_stride_type_and_buffer():
    whole = WAVE.round()
    expected = CASCADE.route(whole, step_hours=1)
    unaligned = np.frombuffer(b"\0" + whole.tobytes(), offset=1)
    strided, reversed_ = np.repeat(whole, 3)[::3], whole[::-1].copy()[::-1]
    kinds = [whole.astype(kind) for kind in ("f4", "i4", ">f8", object)]
    for inflow in (strided, reversed_, unaligned, list(whole), *kinds):
        assert_array_equal(CASCADE.route(inflow, step_hours=1), expected)
    own = whole.copy()
    for inflow, out in [(whole, np.empty(200)), (whole, np.empty(400)[::2]), (own, own)]:
        assert CASCADE.route(inflow, step_hours=1, out=out) is out
        assert_array_equal(out, expected)
    for out in (np.empty(199), np.empty(200, "f4"), [0.0] * 200):
        with pytest.raises(UsageError, match="out"):
            CASCADE.route(whole, step_hours=1, out=out)


def test_each_column_is_a_scenario():
    scales = np.linspace(0.5, 1.5, 11)
    expected = np.outer(CASCADE.route(WAVE, step_hours=1), scales)
    table = np.outer(WAVE, scales)
    for inflow in (table, np.asfortranarray(table)):
        assert_allclose(CASCADE.route(inflow, step_hours=1), expected, rtol=1e-13)
    table[5, 3] = np.nan
    with pytest.warns(ReachcastWarning, match="interpolation"):
        assert_allclose(CASCADE.route(table, step_hours=1), expected, rtol=1e-5)


@pytest.mark.parametrize("code", [-999, -0.5, 999, 9999.9, 1e30])
@pytest.mark.parametrize("columns", [3, 19])
def test_a_suspect_value_is_named_wherever_it_lies_among_the_scenarios(code, columns):
    model = Model("dlcm", n=2, k_hours=3, lag_hours=2)
    for row, column in [(0, 0), (77, columns // 2), (130, -1), (-1, 1)]:
        table = np.outer(WAVE, np.full(columns, 0.1))
        table[row, column] = code
        with pytest.warns(ReachcastWarning, match="missing"):
            model.route(table, step_hours=1)


def test_branches_add_up_by_name():
    model = Model("dlcm", inflows=["main", "side"], n=2, k_hours=3, **{"side.gain": 2})
    one = Model("dlcm", n=2, k_hours=3).route(WAVE, step_hours=1)
    assert_allclose(model.route({"side": WAVE, "main": 5 * WAVE}, step_hours=1), 7 * one)
    with pytest.raises(reachcast.InputError, match="main, side"):
        model.route(WAVE, step_hours=1)


def test_any_layout_and_any_step_route_into_out_alike():
    model = reachcast.Model("dlcm", n=2.5, k_hours=3)
    inflow = np.random.default_rng(1).integers(10, 200, (40, 9)).astype(float)
    for step_hours in (1, 3.0, 1):
        expected = reachcast.Model("dlcm", n=2.5, k_hours=3).route(inflow, step_hours=step_hours)
        shifted = np.concatenate([inflow, inflow[:1]])
        for given, out in [
            (inflow, np.empty((40, 9))),
            (np.asfortranarray(inflow), np.empty((40, 9))),
            (inflow, np.empty((40, 9), order="F")),
            (inflow.astype(np.float32), np.empty((40, 9))),
            (inflow.astype(">f8"), np.empty((40, 9))),
            (shifted[:-1], shifted[1:]),
        ]:
            assert model.route(given, step_hours=step_hours, out=out) is out
            np.testing.assert_array_equal(out, expected)
