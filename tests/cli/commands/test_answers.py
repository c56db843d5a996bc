"""Queries and traces from the command line, and files whose results once misled."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from cholarray.golden import IntegerModel
from cholarray.spec import Command, Core, Requests, Status

CASES = Path(__file__).parent.parent / "cases"
QUERIES = """op,a,b,y
whiten,1,1,1
update,2,0,2
update,0,4,8
whiten,1,2,6
solve,,,
inverse,8,8,
"""

pytestmark = pytest.mark.usefixtures("model_only")


@pytest.fixture
def case(cholarray):
    def run(command, name, options):
        text = (CASES / f"{name}.csv").read_text()
        return cholarray(f"{command} {name}.csv {options}", **{name: text})

    return run


def test_queries_are_words_in_the_op_column(cholarray):
    result = cholarray("simulate q.csv --target y --json", q=QUERIES).json
    first, *answers = result["answers"]
    assert first == {"row": 0, "op": "whiten", "values": None}
    assert [(a["row"], a["op"]) for a in answers] == [(3, "whiten"), (4, "solve"), (5, "inverse")]
    for answer, wanted in zip(answers, ([0.5, 0.5, 1], [1, 2], [2, 0.5]), strict=True):
        assert answer["values"] == pytest.approx(wanted, rel=1e-4)
    assert result["warnings"] == []
    out = cholarray("simulate q.csv --target y --plot p.png").out
    assert "2 updates, 1 solve, 2 whitens, 1 inverse" in out
    printed = re.search(r"line 6 \(row 4\), solve: (.*)", out)[1].split()
    assert list(map(float, printed)) == pytest.approx([1, 2], rel=1e-4)


def test_a_complex_answer_is_a_pair(cholarray):
    result = cholarray("simulate q.csv --json", q="op,a\nupdate,2j\ninverse,4+8j\n").json
    assert np.allclose(result["answers"][0]["values"], [[1, 2]], 1e-4)


@pytest.mark.parametrize(
    ("suffix", "load"),
    [
        ("csv", lambda path: np.loadtxt(path, delimiter=",")),
        ("txt", np.loadtxt),
        ("npy", np.load),
        ("npz", lambda path: np.load(path)["trace"]),
        ("mat", lambda path: loadmat(path)["trace"]),
    ],
)
def test_a_trace_has_each_row_s_status_and_response(cholarray, suffix, load):
    rows = QUERIES + "update,2,0,4\n"
    assert cholarray(f"simulate q.csv --target y --trace t.{suffix}", q=rows).status == 0
    nothing = [Status.INDEFINITE, *[np.nan] * 3]
    wanted = [
        nothing,
        [0] * 4,
        [0] * 4,
        [0, 0.5, 0.5, 1],
        [0, 1, 2, 0],
        [0, 2, 0.5, 0],
        [0, 0, 0, 1],
    ]
    assert np.allclose(load(f"t.{suffix}"), wanted, 0, 1e-3, equal_nan=True)


def test_taps_leave_the_intercept_and_the_target_alone(cholarray):
    u = np.random.default_rng(0).normal(size=50)
    y = 3 + np.convolve(u, [1, -2])[:50]
    rows = "y,u\n" + "".join(f"{a},{b}\n" for a, b in zip(y, u, strict=True))
    line = "simulate s.csv --target y --intercept --taps 2 --json"
    result = cholarray(f"{line} -o r.csv", s=rows).json
    assert result["columns"] == ["intercept", "u", "u_lag1", "y"]
    assert np.allclose(result["weights"], [[3], [1], [-2]], 0, 1e-3)
    assert cholarray(f"{line} --initial r.csv").json["warnings"] == []


def test_a_column_weights_the_rows(case):
    result = case("simulate", "wls", "--intercept --target y --row-weight weight --json").json
    x, y, weight = np.loadtxt(CASES / "wls.csv", delimiter=",", skiprows=1).T
    assert result["columns"] == ["intercept", "x", "y"]
    assert np.allclose(result["weights"][::-1], np.polyfit(x, y, 1, w=weight**0.5)[:, None], 1e-4)


def test_dependent_columns_are_singular_and_named(case):
    finished = case("simulate", "dummy", "--intercept --target y --json")
    result = finished.json
    assert result["unsolved"] == [{"channel": 0, "rhs": 0, "column": 2, "reason": "singular"}]
    assert (result["weights"], result["weight_error"]) == ([[None]] * 4, None)
    assert 0.528 <= result["residual_norms"][0] < 0.53
    (warning,) = result["warnings"]
    assert "night is a combination of intercept and day" in warning["message"]
    assert f"warning: {warning['message']}" in finished.err


def test_an_offset_that_eats_the_bits_is_told_how_many_it_needs(case):
    options = "--columns time,y --intercept --target y"
    _, out, err = case("simulate", "epoch", options)
    assert "loading" not in out + err
    width = re.search(r"needs about (\d+) bits", err)[1]
    result = case("simulate", "epoch", f"{options} --width {width} --json").json
    assert result["weights"][1][0] == pytest.approx(-0.0100007, rel=1e-3)
    assert result["warnings"] == []


@pytest.mark.slow
def test_the_advice_shows_the_weights_error_and_takes_a_bound_on_it(case):
    options = "--intercept --target y --json"
    loose = case("advise", "year", f"{options} --error 1e-4")
    assert loose.json["weight_error"] > 0.01
    assert "--weight-error" in loose.err
    advice = case("advise", "year", f"{options} --weight-error 1e-3 --plot p.png").json
    formats = f"--width {advice['width']} --frac {advice['frac']}"
    result = case("simulate", "year", f"{options} {formats}").json
    assert result["weight_error"] == advice["weight_error"] <= 1e-3
    assert result["weights"][1][0] == pytest.approx(0.198709, rel=1e-3)


def test_no_width_gives_weights_to_dependent_columns(case):
    finished = case("advise", "dummy", "--intercept --target y --weight-error 0.01")
    assert finished.is_error(2, "no format gives weights")


def test_the_weights_format_holds_the_whole_run(case):
    result = case("simulate", "w2", "--target y --window 2 --json").json
    core = Core(n=1, rhs=1, window=2, frac=result["frac"], weight_frac=result["weight_frac"])
    lanes = core.format.encode(np.loadtxt(CASES / "w2.csv", delimiter=",", skiprows=1))
    requests = Requests.of(core, [Command.UPDATE, Command.SOLVE] * 4, lanes.repeat(2, axis=0))
    weights = core.weight_format.decode(IntegerModel(core).run(requests).lanes[1::2, 0])
    assert np.allclose(weights, [-0.667, 0.412, 0.483, 0], 0, 1e-3)
    assert result["warnings"] == []
