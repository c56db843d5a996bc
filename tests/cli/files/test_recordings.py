"""Binary forms, each written by its own library, or byte by byte from its specification."""

import json
import struct
import tracemalloc
import wave
import zipfile
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
import sigmf
import soundfile
import xlsxwriter

from cholarray.cli.files import read_rows, table
from cholarray.cli.files.readers import xlsx
from cholarray.spec import InputError

PARTS = np.random.default_rng(0).integers(-100, 100, (40, 4))
IQ = PARTS.astype(float).view(complex)
FROM_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_sigmf(datatype="ci16_le", dtype="<i2"):
    PARTS.astype(dtype).tofile("x.sigmf-data")
    recording = sigmf.SigMFFile(
        data_file="x.sigmf-data", global_info={"core:datatype": datatype, "core:num_channels": 2}
    )
    recording.add_capture(0)
    recording.tofile("x.sigmf-meta")
    return "x.sigmf-meta"


def write_archive():
    sigmf.fromfile(write_sigmf()).archive("packed.sigmf")
    return "packed.sigmf"


def write_wav(subtype="PCM_16", form="WAV"):
    bits = int(subtype.strip("PCM_U")) if "PCM" in subtype else 1
    soundfile.write("x.wav", PARTS / 2 ** (bits - 1), 48000, subtype, format=form)
    return "x.wav"


def write_workbook():
    with xlsxwriter.Workbook("x.xlsx") as book:
        book.add_worksheet("empty")
        sheet = book.add_worksheet("run 1")
        sheet.write(0, 0, "A title")
        for row, cells in enumerate([["a_re", "a_im", "b_re", "b_im"], *PARTS.tolist()], 2):
            sheet.write_row(row, 0, cells)
        sheet.write_formula(3, 0, "=1+1", None, PARTS[0, 0])
        book.add_worksheet("run 2").write_column(0, 0, [1.5, 2.5])
    return "x.xlsx"


def written(name, write):
    return lambda: (write(name), name)[1]


FORMS = {
    "SigMF": (write_sigmf, {}),
    "SigMF by its dataset": (lambda: write_sigmf().replace("meta", "data"), {}),
    "SigMF, big-endian": (lambda: write_sigmf("cf64_be", ">f8"), {}),
    "SigMF archive": (write_archive, {}),
    "cf32": (written("x.cf32", IQ.astype("<c8").tofile), {"raw_channels": 2}),
    "cs8": (written("x.cs8", PARTS.astype("i1").tofile), {"raw_channels": 2}),
    "cu8": (written("x.bin", (PARTS + 128).astype("u1").tofile), {"raw_channels": 2, "raw": "cu8"}),
    "WAV": (write_wav, {"iq": True}),
    "WAV, 8 bits": (lambda: write_wav("PCM_U8"), {"iq": True}),
    "WAV, extensible": (lambda: write_wav("PCM_24", "WAVEX"), {"iq": True}),
    "RF64": (lambda: write_wav("FLOAT", "RF64"), {"iq": True}),
    "MATLAB 7.3": (
        written("x.mat", lambda n: hdf5storage.savemat(n, {"x": IQ, "note": "text"})),
        {},
    ),
    "MATLAB 7": (
        written("x.mat", lambda n: scipy.io.savemat(n, {"x": IQ}, do_compression=True)),
        {},
    ),
    "npy": (written("x.npy", lambda name: np.save(name, np.asfortranarray(IQ))), {}),
    "npz of columns": (written("x.npz", lambda name: np.savez(name, *IQ.T)), {}),
    "xlsx": (write_workbook, {}),
}
each_form = pytest.mark.parametrize(("write", "options"), FORMS.values(), ids=FORMS)


@each_form
def test_every_form_gives_its_samples_whole_and_in_part(write, options):
    path = write()
    assert np.array_equal(read_rows(path, **options).rows, IQ)
    part = read_rows(path, span=slice(7, 19), **options)
    assert np.array_equal(part.rows, IQ[7:19])
    assert "row 9" in part.locate(2, None)
    with pytest.raises(InputError, match="past the end"):
        read_rows(path, span=slice(40, None), **options)


@each_form
@pytest.mark.parametrize("share", [0.1, 0.5, 0.97])
def test_a_file_that_is_cut_short_is_refused(write, options, share):
    path = write()
    cut = Path(path.replace("meta", "data"))
    content = cut.read_bytes().rstrip(b"\0") if path.endswith(".sigmf") else cut.read_bytes()
    cut.write_bytes(content[: int(share * len(content)) | 1])
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read_rows(path, **options)


@each_form
def test_the_limit_on_values_holds(write, options, monkeypatch):
    path = write()
    monkeypatch.setattr(table, "MAX_VALUES", 70)
    with pytest.raises(InputError, match="over 70 values"):
        read_rows(path, **options)


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused_unread(monkeypatch):
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("rows", (10**12, 4), "f8", compression="gzip")
    with pytest.raises(InputError, match="the limit"):
        read_rows("x.h5")
    assert read_rows("x.h5", span=slice(10**11, 10**11 + 3)).rows.shape == (3, 4)
    monkeypatch.setattr(xlsx, "MAX_BYTES", 10**6)
    with zipfile.ZipFile(write_workbook(), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(10**7))
    with pytest.raises(InputError, match="unpacks to over"):
        read_rows("x.xlsx")


def test_a_part_of_a_recording_past_the_limit_is_read_alone():
    with open("long.ci16", "wb") as file:
        file.seek(3 << 30)
        file.write(struct.pack("<2h", 3, -4))
    with pytest.raises(InputError, match="--range"):
        read_rows("long.ci16")
    tracemalloc.start()
    assert read_rows("long.ci16", span=slice(3 << 28, None)).rows.tolist() == [[3 - 4j]]
    assert tracemalloc.get_traced_memory()[1] < 10**6
    tracemalloc.stop()


def test_sigmf_notices_a_whole_row_lost_by_its_checksum():
    path, data = write_sigmf(), Path("x.sigmf-data")
    data.write_bytes(data.read_bytes()[:-8])
    with pytest.raises(InputError, match="SHA-512"):
        read_rows(path)


def test_sigmf_leaves_out_the_headers_and_the_trailer_of_a_non_conforming_dataset():
    Path("x.dat").write_bytes(b"head" + bytes([1, 2, 3, 4]) + b"h2" + bytes([5, 6]) + b"tail")
    about = {
        "core:datatype": "ci8",
        "core:version": "1.2.0",
        "core:dataset": "x.dat",
        "core:trailing_bytes": 4,
    }
    captures = [{"core:sample_start": 2 * k, "core:header_bytes": 4 - 2 * k} for k in range(2)]
    Path("x.sigmf-meta").write_text(
        json.dumps({"global": about, "captures": captures, "annotations": []})
    )
    assert read_rows("x.sigmf-meta").rows.ravel().tolist() == [1 + 2j, 3 + 4j, 5 + 6j]
    assert read_rows("x.sigmf-meta", span=slice(1, 3)).rows.ravel().tolist() == [3 + 4j, 5 + 6j]


@pytest.mark.parametrize("missing", ["meta", "data"])
def test_half_of_a_sigmf_recording_names_the_other(missing):
    write_sigmf()
    Path(f"x.sigmf-{missing}").unlink()
    with pytest.raises(InputError, match=f"has no .sigmf-{missing}"):
        read_rows(str(next(Path().glob("x.*"))))


def test_a_stereo_wav_says_how_it_was_read():
    with wave.open("x.wav", "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes(struct.pack("<4h", -32768, 32767, 1, -1))
    recording = read_rows("x.wav")
    assert recording.rows.tolist() == [[-32768, 32767], [1, -1]]
    assert "--iq" in recording.notices[0]


def test_a_workbook_says_which_sheet_was_read():
    assert "run 1, run 2" in read_rows(write_workbook()).notices[-1]
    assert read_rows("x.xlsx", variable="run 2").rows.tolist() == [[1.5], [2.5]]
    with pytest.raises(InputError, match="no sheet 'run 3'"):
        read_rows("x.xlsx", variable="run 3")


def test_a_file_that_matlab_itself_saved_as_hdf5():
    rows = read_rows(str(FROM_MATLAB / "testhdf5_7.4_GLNX86.mat")).rows
    assert np.allclose(rows, [np.arange(9) * np.pi / 4])


def test_a_matlab_string_beside_the_rows_is_passed_over():
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    scipy.io.savemat("x.mat", {"x": PARTS})
    content = Path("x.mat").read_bytes()
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, b""))
    Path("x.mat").write_bytes(content[:128] + opaque + content[128:])
    with pytest.raises(TypeError):
        scipy.io.whosmat("x.mat")
    assert np.array_equal(read_rows("x.mat").rows, PARTS)


def test_several_files_are_the_channels_of_one_array(cholarray, model_only):
    for name, column in zip(("left", "right"), IQ.T, strict=True):
        column.astype("<c8").tofile(f"{name}.cf32")
    result = cholarray("simulate left.cf32 right.cf32 --target right --range :30 --json").json
    assert (result["columns"], result["rows"]) == (["left", "right"], 30)
    assert np.hypot(*result["factor"][0][0]) == pytest.approx(np.linalg.norm(IQ[:30, 0]), rel=1e-4)
    IQ[:9, 0].astype("<c8").tofile("short.cf32")
    assert cholarray("simulate left.cf32 short.cf32").is_error(2, "--range 0:9")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("x.sigmf-meta --save-config x.sigmf-data", "would overwrite the file of rows"),
        ("x.sigmf-meta --radix hex", "leave out --radix"),
        ("x.sigmf-data --raw c16", "no type of sample"),
        ("x.sigmf-data --raw ci16 --raw-channels 0", "at least one channel"),
        ("x.sigmf-data --raw ri16 --iq", "in pairs"),
        ("x.sigmf-meta --range 5:5", "names no rows"),
    ],
)
def test_bad_options(cholarray, options, message):
    write_sigmf()
    assert cholarray(f"simulate {options}").is_error(2, message)
