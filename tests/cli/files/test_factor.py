import numpy as np
import pytest

from cholarray.cli.files import read_factor, write_factor
from cholarray.spec import InputError

NAMES = ["time, s", "2", "i", "größe"]


@pytest.mark.parametrize("suffix", [".csv", ".TSV", ".txt", ".npy", ".npz", ".mat"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (3, 4), (2, 1, 1), (3, 4, 4)])
@pytest.mark.parametrize("kind", [float, complex])
def test_round_trip_loses_no_digit(tmp_path, suffix, shape, kind):
    rng = np.random.default_rng(0)
    parts = rng.normal(size=(2, *shape)) * 10.0 ** rng.integers(-30, 30, shape)
    state = np.triu(parts[0] + 1j * parts[1] if kind is complex else parts[0])
    path, names = str(tmp_path / f"r{suffix}"), NAMES[: shape[-1]]
    write_factor(path, state, names)
    assert np.array_equal(read_factor(path, names), np.array(state, ndmin=3))


def test_numpy_reads_the_text_as_it_is(tmp_path):
    state = np.array([[1, 0.1 - 2j], [0, 3]])
    write_factor(str(tmp_path / "r.csv"), state, ["a", "b"])
    assert np.array_equal(np.loadtxt(tmp_path / "r.csv", complex, delimiter=","), state)


@pytest.mark.parametrize(
    "content", [",a,b\n0,1,2\n1,0,3\n", ",a,b\na,1,2\nb,0,3\n", "a,b,note\n1,2,x\n0,3,y"]
)
def test_labels_and_remarks_are_not_entries(tmp_path, content):
    (tmp_path / "r").write_text(content)
    assert read_factor(str(tmp_path / "r"), ["a", "b"]).tolist() == [[[1, 2], [0, 3]]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("b,a\n1,2\n0,3\n", "order b, a"),
        ("1,nan\n0,3\n", r"line 1 \(row 0\), column 1"),
        ("channel,a\n0,1\n2,1\n", "each channel"),
    ],
)
def test_faults(tmp_path, content, message):
    (tmp_path / "r").write_text(content)
    with pytest.raises(InputError, match=message):
        read_factor(str(tmp_path / "r"), ["a", "b"])
