import json
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy import sparse
from scipy.io import savemat

import monoopt
import problems
from problems.files import read_powers, read_problems, read_results, solve_to_file, write_networks
from tests.references import G1_OPTIMUM

STACK = np.random.default_rng(0).random((5, 3, 3))
OPTIONS = {"layout": "rx_tx", "noise": 1, "max_power": 1}
SAMPLES = Path(__file__).parent / "samples"


def gains_of(path, **options):
    return np.array([problem.network.gains for problem in read_problems(path, **OPTIONS | options)])


def save_v73(path, **arrays):
    """Write as MATLAB does: a text header, reversed axes, and cells as references."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            if isinstance(value, list):
                cells = [
                    file.create_dataset(f"#refs#/{i}", data=m.T).ref for i, m in enumerate(value)
                ]
                file.create_dataset(name, data=np.array([cells]).T, dtype=h5py.ref_dtype)
            elif isinstance(value, str):
                file[name] = np.array([[ord(character)] for character in value], np.uint16)
                file[name].attrs["MATLAB_class"] = np.bytes_("char")
            elif np.iscomplexobj(value):
                file[name] = np.rec.fromarrays([value.T.real, value.T.imag], names="real,imag")
            else:
                file[name] = value.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.create_group("input").update(arrays)


def cell_array(matrices):
    cells = np.empty(len(matrices), object)
    cells[:] = list(matrices)
    return cells


WRITERS = {
    "g.npy": lambda path, H: np.save(path, H),
    "g.npz": np.savez_compressed,
    "g.mat": lambda path, **arrays: savemat(path, arrays),
    "v73.mat": save_v73,
    "g.h5": save_hdf5,
    "g.json": lambda path, H: path.write_text(json.dumps(H.tolist())),
    "g.toml": lambda path, H: path.write_text(f"Gains = {H.tolist()}"),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    "array", [STACK[0], STACK, np.moveaxis(STACK, 0, -1)], ids=["one", "first", "last"]
)
def test_a_matrix_or_a_stack(tmp_path, name, array):
    WRITERS[name](tmp_path / name, H=array)
    assert np.array_equal(gains_of(tmp_path / name), STACK[: 1 if array.ndim == 2 else None])


@pytest.mark.parametrize("name", ["g.npy", "g.mat", "v73.mat"])
def test_a_cube_needs_its_axis(tmp_path, name):
    WRITERS[name](tmp_path / name, H=STACK[:3])
    with pytest.raises(ValueError, match="--batch-axis"):
        gains_of(tmp_path / name)
    assert np.array_equal(gains_of(tmp_path / name, batch_axis="first"), STACK[:3])
    assert np.array_equal(gains_of(tmp_path / name, batch_axis="last")[1], STACK[:3, :, 1])


def test_matlab_cells_structures_sparse_matrices_and_text(tmp_path):
    path, matrices = tmp_path / "g.mat", [STACK[0], STACK[1, :2, :2]]
    for write, cells in ((WRITERS["g.mat"], cell_array(matrices)), (save_v73, matrices)):
        write(path, H=cells, layout="tx_rx")
        read = [problem.network for problem in read_problems(path, noise=1, max_power=1)]
        assert [network.gains.tolist() for network in read] == [m.tolist() for m in matrices]
        assert read[0].layout == "tx_rx"
    savemat(path, {"run": {"H": STACK}, "S": sparse.csc_array(STACK[0])})
    assert np.array_equal(gains_of(path, variable="run.H"), STACK)
    assert np.array_equal(gains_of(path, variable="S"), STACK[:1])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Office")
    for row in (["Gains"], [], [None, "a", "b"], ["a", 0.5, "0,25"], ["b", 1e-9, 4]):
        sheet.append(row)
    book.save(tmp_path / "g.xlsx")
    assert gains_of(tmp_path / "g.xlsx").tolist() == [[[0.5, 0.25], [1e-9, 4]]]
    sheet["B5"] = "=1/2"  # never calculated, so the file holds no value
    book.save(tmp_path / "g.xlsx")
    with pytest.raises(ValueError, match="'Office': line 5, column 2 is empty"):
        gains_of(tmp_path / "g.xlsx")


def test_several_arrays_are_listed(tmp_path):
    np.savez(tmp_path / "g.npz", train=STACK, test=STACK[:2])
    with pytest.raises(ValueError, match=r"--variable: train \(5, 3, 3\), test \(2, 3, 3\)"):
        gains_of(tmp_path / "g.npz")
    with pytest.raises(ValueError, match="did you mean 'train'"):
        gains_of(tmp_path / "g.npz", variable="trian")
    assert len(gains_of(tmp_path / "g.npz", variable="test")) == 2


@pytest.mark.parametrize("name", ["g.npz", "g.mat", "v73.mat", "g.h5"])
@pytest.mark.parametrize(
    ("kind", "array", "hint"),
    [
        ("db", 10 * np.log10(STACK), "--gains db"),
        ("loss-db", -10 * np.log10(STACK), None),
        ("amplitude", np.sqrt(STACK) * np.exp(1j * STACK), "--gains amplitude"),
    ],
)
def test_kinds_of_gain(tmp_path, name, kind, array, hint):
    WRITERS[name](tmp_path / name, H=array)
    assert gains_of(tmp_path / name, gains=kind) == pytest.approx(STACK)
    if hint:
        with pytest.raises(ValueError, match=hint):
            gains_of(tmp_path / name, gains="power")


@pytest.fixture
def stack(tmp_path):
    np.savez(tmp_path / "g.npz", H=STACK, N0=[-90, -80, -70], P=np.arange(1, 16).reshape(5, 3))
    return tmp_path / "g.npz"


@pytest.mark.parametrize(
    ("noise", "max_power", "expected_noise", "expected_power", "unit"),
    [
        ("-30 dBm", "1mW", [1e-3] * 3, [1] * 3, "mW"),
        ("0.1 \N{MICRO SIGN}W", "1,2,3 W", [1e-7] * 3, [1, 2, 3], "W"),
        ("\N{MINUS SIGN}60dBW", "10 dBm, 1 W, 5 mW", [1e-3] * 3, [10, 1000, 5], "mW"),
        ("0,1;0,2;0,3", "[1 2 3]", [0.1, 0.2, 0.3], [1, 2, 3], None),
        ("N0 dBm", "P mW", [1e-9, 1e-8, 1e-7], [13, 14, 15], "mW"),
    ],
)
def test_units_lists_and_arrays(stack, noise, max_power, expected_noise, expected_power, unit):
    read = read_problems(stack, variable="H", layout="rx_tx", noise=noise, max_power=max_power)
    assert read[-1].network.noise == pytest.approx(expected_noise)
    assert read[-1].network.max_power == pytest.approx(expected_power)
    assert read.power_unit == unit


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": "-114 dBm"}, "noise has a unit and max_power has none, which is ambiguous"),
        ({"noise": "1 dB"}, "unit 'dB'"),
        ({"noise": "-114"}, "above zero"),
        ({"noise": "1,2"}, "5 networks of 3 links"),
        ({"noise": "N00"}, "did you mean"),
        ({"noise": None}, "add --noise"),
        ({"layout": None}, "give --layout: 'tx_rx' means.*'rx_tx' means"),
        ({"weights": "1 mW"}, "without a unit"),
    ],
)
def test_doubtful_options_are_refused(stack, options, words):
    with pytest.raises(ValueError, match=words):
        gains_of(stack, variable="H", **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"gains": [[1]], "wieghts": 1}', "did you mean 'weights'"),
        ('{"gains": [[1]], "Gains": [[2]]}', "the same key"),
        ('{"gains": [[1]], "gains": [[2]]}', "appears twice"),
        ('{"gains": [[1]], "layout": "tx_rx"}', "records the layout tx_rx"),
        ('{"gains": [[true]]}', r"gains\[0\]\[0\] is true"),
        ('{"gains": [[1]], "version": 2}', "upgrade"),
        ('{"gains": [[1]],}', "not valid JSON"),
        ("[" * 100_000, "nested"),
    ],
    ids=range(8),
)
def test_doubtful_documents_are_refused(tmp_path, text, words):
    (tmp_path / "g.json").write_text(text)
    with pytest.raises(ValueError, match=words):
        gains_of(tmp_path / "g.json")


def test_nothing_is_unpickled_and_sizes_are_checked_first(tmp_path):
    np.save(tmp_path / "objects.npy", cell_array(STACK))
    with (tmp_path / "short.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 8, 8)}
        np.lib.format.write_array_header_1_0(file, header)
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("H", (10**12, 8, 8), "f8", chunks=(1, 8, 8))
    for name, words in {
        "objects.npy": "pickled",
        "short.npy": "cut short",
        "huge.h5": "limit",
    }.items():
        with pytest.raises(ValueError, match=words):
            gains_of(tmp_path / name)


@pytest.mark.parametrize("name", ["g.npy", "g.npz", "g.mat", "g.h5", "g.xlsx", "g.pkl", "g.csv"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(ValueError, match=name):
        gains_of(tmp_path / name)


@pytest.mark.parametrize("name", ["g.npz", "g.mat", "g.h5", "g.json"])
def test_written_networks_need_no_options(tmp_path, name):
    networks = [problems.Network(g, g[0], 2, layout="tx_rx", total_power=3) for g in STACK[:3]]
    write_networks(tmp_path / name, networks, "W")
    for network, problem in zip(networks, read_problems(tmp_path / name), strict=True):
        for field in ("cross", "direct", "noise", "max_power", "budget_rows", "budget_limits"):
            assert np.array_equal(getattr(problem.network, field), getattr(network, field))


def test_stored_powers_either_way_round(tmp_path):
    powers = STACK[:, 0]
    np.save(tmp_path / "p.npy", powers.T)
    np.savetxt(tmp_path / "p.csv", powers, delimiter=",")
    assert all(
        np.array_equal(read_powers(tmp_path / name, 5, 3), powers) for name in ("p.npy", "p.csv")
    )
    with pytest.raises(ValueError, match="4 networks of 3 links"):
        read_powers(tmp_path / "p.npy", 4, 3)


@pytest.mark.parametrize("suffix", ["toml", "json", "npz", "mat", "h5"])
def test_version_1_networks_still_open(suffix):
    problem = read_problems(SAMPLES / f"network-v1.{suffix}", weights=[1 / 6, 1 / 6, 1 / 3, 1 / 3])[
        0
    ]
    assert monoopt.solve(problem, rtol=1e-8).fun == pytest.approx(G1_OPTIMUM)


def test_version_1_programs_and_results_still_open():
    assert monoopt.solve(read_problems(SAMPLES / "program-v1.json")[0]).fun == pytest.approx(
        1, rel=1e-3
    )
    [record] = read_results(SAMPLES / "results-v1.jsonl")
    assert (record["index"], record["status"]) == (0, "optimal")
    assert record["fun"] == pytest.approx(G1_OPTIMUM)


def test_a_version_1_job_still_resumes(tmp_path):
    stored = (SAMPLES / "results-v1.jsonl").read_bytes()
    (tmp_path / "r.jsonl").write_bytes(stored)
    statuses = solve_to_file(read_problems(SAMPLES / "network-v1.toml"), tmp_path / "r.jsonl")
    assert statuses == {"optimal": 1}
    assert (tmp_path / "r.jsonl").read_bytes() == stored
