import io
import os
import socket
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.core.files import write_whole
from mdilr_explorer.lattice.io.reading import MAX_BYTES, lattice_from_content
from mdilr_explorer.lattice.io.writing import vector_file

LATTICE = mx.Lattice(4096, (1, 1557, 237, 1119))
LD_DATA = "# lattice\n# Größe: 2^12, café\n4 # dimensions\n4096 # 2^12\n# z:\n1\n1557\n237\n1119\n"
LATNET = "# Merit: 0.1\n# Parameters for a lattice rule\n4    # s\n4096    # modulus\n1\n1557\n237\n1119"
KUO = "    1         1\n    2      1557\n    3       237\n    4      1119\n"
COLUMN = "1\n1557\n237\n1119\n"


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \n\n"])
def test_every_format_survives_encodings_and_line_ends(encoding, ending):
    for text, n in ((LD_DATA, None), (LATNET, None), (KUO, 4096), (COLUMN, "2^12")):
        assert mx.read_lattice(text.replace("\n", ending).encode(encoding), n=n) == LATTICE


@pytest.mark.parametrize(
    "text",
    [
        "1, 1557, 237, 1119",
        "1,1557,237,1119",
        "1 1557 237 1119",
        "z = [1, 1557,\n  237, 1119]",
        "array([   1, 1557,  237, 1119], dtype=uint64)",
        "n = 4,096\nz = (1, 1557, 237, 1119)",
        "Vector of 2026, 4 axes\n\nj;z_j\n1;1\n2;1557\n3;237\n4;1119\n;\n",
        'sep=,\n"j","z"\n"1","1"\n"2","1,557"\n"3","237"\n"4","1,119"\n',
        "j\tz\n1\t1\n2\t1,557\n3\t237\n4\t1\u202f119\n",
        "z,j\n1,1\n1557,2\n237,3\n1119,4\n",
        "```text\n1\n1557\n237\n1119\n```",
        ",0\n0,1\n1,1557\n2,237\n3,1119\n",
        "z1,z2,z3,z4\n1,1557,237,1119\n",
        "z\n1.0\n1557.0\n2.37e+02\n1.119000000000000000e+03\n",
        "4\n4096\n1\n1557\n237\n1119\n",
        '```json\n{\n  "z": [1, 1557, 237, 1119]\n}\n```',
        "[np.int64(1), np.int64(1557), np.int64(237), np.int64(1119)]",
        '{"n": 4096, "d": 4, "a": null, "z": [1, 1557, 237, 1119], "value": 0.5}',
        '# lattice,\n"# a, b",\n4,# dimensions\n4096,\n1,\n1557,\n237,\n1119,\n',
    ],
)
def test_lists_and_tables_as_people_save_them(text):
    assert mx.read_lattice(text, n=4096) == LATTICE


def test_a_column_of_three_is_not_taken_for_a_header_and_one_component():
    assert mx.read_lattice("1\n374\n428\n", n=1021) == mx.Lattice(1021, (1, 374, 428))
    assert mx.read_lattice("1\n1024\n1\n") == mx.Lattice(1024, (1,))


def test_paths_open_files_and_arrays(tmp_path):
    path = tmp_path / "lattice-12345-1024-4096.4.txt"
    path.write_text(KUO)
    assert mx.read_lattice(path) == mx.read_lattice(str(path)) == LATTICE
    assert mx.read_lattice(path, n=1024, d=2) == mx.Lattice(1024, (1, 1557))
    with path.open() as stream:
        assert mx.read_lattice(stream) == LATTICE
    for array in (np.array(LATTICE.z, np.uint64), np.array([LATTICE.z], ">i4"), np.array(LATTICE.z, float)):
        assert mx.read_lattice(npy(array), n=4096) == LATTICE


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (COLUMN, {}, "Give n"),
        ("1\n374\n428\n", {}, "Give n"),
        ('{"n": 81, "z": [1, 7', {}, "cut short"),
        ('{"n": 81, "z": []}', {}, "no list"),
        ('{"n": 81, "z": [1, 7.5]}', {}, "whole number"),
        (LD_DATA, {"n": 1000}, "made for n = 4,096"),
        (LD_DATA, {"d": 5}, "has 4 components"),
        (LD_DATA[:-5], {}, "announces 4 components, but there are 3: it is cut short"),
        (LD_DATA + "5\n", {}, "do not belong"),
        ("4\n4096\n1\n1557\n", {"n": 4096}, "cut short"),
        (KUO[:-3], {"n": 4096}, "cut short in the middle of line 4"),
        (KUO[:-8], {"n": 4096}, "line 4 has no component"),
        (KUO[:-16], {"name": "lattice-12345-1024-4096.4"}, "cut short"),
        ("1 1\n2 1557\n4 1119\n", {"n": 4096}, "numbered 4 where 3 is due"),
        ("[1, 1557, 23", {"n": 4096}, "never closes"),
        ("4096\n1\n1557\n237\n", {"n": 4096}, "a component or a header"),
        ("1\n1,557\n237\n", {"n": 4096}, "Line 2 .* ambiguous"),
        ("1, 1,557, 237", {"n": 4096}, "thousands"),
        ("1\n1.557\n", {"n": 4096}, "decimals or thousands"),
        ("1\n1.56E+03\n", {"n": 4096}, "lost its last digits"),
        ("1\n15S7\n", {"n": 4096}, "Line 2 holds '15S7'"),
        ("l, 1557, 237", {"n": 4096}, "Line 1 holds 'l'"),
        ("2026-01-05\n1\n1557\n", {"n": 4096}, "Line 1"),
        ("[1 1557 ... 1119]", {"n": 4096}, "in place of some components"),
        ("x1,x2\n0.0,0.0\n0.25,0.75\n", {"n": 4}, "not points"),
        ("", {}, "no numbers"),
        ("NaN\n1557\n237\n", {"n": 4096}, "Line 1 holds 'NaN'"),
        ("1\n#N/A\n237\n", {"n": 4096}, "Line 2 holds '#N/A'"),
        (",1557,237", {"n": 4096}, "empty place"),
        ("1,,237", {"n": 4096}, "empty place"),
        ('z\n1\n1557\n""\n', {"n": 4096}, "Line 4 .* missing value"),
        ("z,w\n1,0.5\n,\n237,0.2\n", {"n": 4096}, "Line 3 .* missing value"),
        ("j,z\n1,\n2,\n3,\n4,\n", {"n": 4096}, "only the numbering"),
        (b"PK\x03\x04", {}, "workbook"),
        (LD_DATA.encode("utf-16")[:-1], {}, "cut short"),
        (b"1\n" * (MAX_BYTES // 2 + 1), {}, "over 5 MB"),
        (npy(np.arange(4))[:-3], {"n": 5}, "cut short"),
        (npy(np.arange(4))[:20], {"n": 5}, "header"),
        (npy(np.ones((2, 2), int)), {"n": 5}, "shape"),
        (npy(np.array([1, None])), {"n": 5}, "object"),
        (npy(np.array([1, 0.5])), {"n": 5}, "whole numbers"),
        (vector_file(LATTICE).replace(b"version 2", b"version 3"), {}, "Upgrade"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_doubtful_file_gets_a_message_that_names_the_cause(content, options, cause):
    with pytest.raises(mx.InputError, match=cause):
        lattice_from_content(content, **options)


def test_a_file_that_is_closed_or_opened_in_the_wrong_encoding_gets_a_message():
    closed = io.StringIO(COLUMN)
    closed.close()
    for stream in (closed, io.TextIOWrapper(io.BytesIO(COLUMN.encode("utf-16")), encoding="utf-8")):
        with pytest.raises(mx.InputError, match="give its path"):
            mx.read_lattice(stream, n=4096)


def test_a_missing_file_is_named(tmp_path):
    for path in (tmp_path / "z 1.txt", "vector 1, 2.txt", tmp_path):
        with pytest.raises(mx.InputError, match="Check the path"):
            mx.read_lattice(path, n=5)


@given(st.text('0123456789 ,;\n\t#.-e^[]()"=nz', max_size=30))
def test_no_text_crashes_the_reader(text):
    with suppress(mx.InputError):
        assert lattice_from_content(text, n=8).n == 8


@pytest.mark.parametrize(
    "lattice", [LATTICE, mx.korobov(1021, 223, 5), mx.korobov(7, 1, 1), mx.korobov(20**100, 20, 100)], ids=str
)
def test_a_saved_vector_reads_back(lattice, tmp_path):
    lattice.save(tmp_path / "z.txt")
    assert mx.read_lattice(tmp_path / "z.txt") == lattice


VERSION_1 = (
    "# lattice\n# mdilr-explorer format version 1\n# Korobov parameter a = 7\n"
    "3 # dimensions\n10 # points\n# z mod n, from z_1 on:\n1\n7\n9\n# end of vector\n"
)
VERSION_2 = (
    "# lattice\n# mdilr-explorer format version 2\n# Korobov parameter a = 17\n"
    "# sum of the components = 107\n3 # dimensions\n100 # points\n# z mod n, from z_1 on:\n1\n17\n89"
)


@pytest.mark.parametrize(
    ("text", "lattice"), [(VERSION_1, mx.korobov(10, 7, 3)), (VERSION_2, mx.korobov(100, 17, 3))]
)
def test_every_version_of_the_format_opens_and_shows_any_cut(text, lattice):
    assert mx.read_lattice(text) == mx.read_lattice(text + "\r\n") == lattice
    for length in range(len(text.rstrip())):
        with pytest.raises(mx.InputError):
            mx.read_lattice(text[:length].encode())


def test_version_2_is_written_and_may_be_edited_without_its_sum():
    assert vector_file(mx.korobov(100, 17, 3)).decode() == VERSION_2
    edited = VERSION_2.replace("89", "41")
    with pytest.raises(mx.InputError, match="if you edited it, delete the line"):
        mx.read_lattice(edited)
    assert mx.read_lattice(edited.replace("# sum of the components = 107\n", "")).z == (1, 17, 41)


def test_other_readers_of_lddata_find_the_vector():
    text = vector_file(LATTICE).decode()
    assert np.loadtxt(io.StringIO(text), dtype=int).tolist() == [4, 4096, *LATTICE.z]
    # LatNet Builder splits at each line end, and takes all that follows the last line starting with #.
    lines = text.split("\n")
    last_comment = max(place for place, line in enumerate(lines) if line.startswith("#"))
    assert lines[last_comment + 1 :] == [str(part) for part in LATTICE.z]


def test_saved_points_are_exact(tmp_path):
    LATTICE.save(tmp_path / "x.csv", shift=0.3, tent=True)
    assert (tmp_path / "x.csv").read_text().startswith("x1,x2,x3,x4\n")
    saved = np.loadtxt(tmp_path / "x.csv", delimiter=",", skiprows=1)
    assert np.array_equal(saved, LATTICE.points(shift=0.3, tent=True))


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("old")

    def full_disk():
        yield b"new"
        raise OSError(28, "No space left on device")

    for write in (
        lambda: write_whole(path, full_disk()),
        lambda: LATTICE.save(path, shift="left"),
        lambda: mx.korobov(10**12, 10, 12).save(path),
        lambda: LATTICE.save(tmp_path / "none" / "z.txt"),
        lambda: LATTICE.save(tmp_path),
    ):
        with pytest.raises(mx.InputError):
            write()
        assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("x.csv", "old")]


def test_writing_keeps_a_link_and_the_files_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_whole(link, b"new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_qmcpy_reads_our_file_and_makes_the_same_points(tmp_path, monkeypatch):
    def refuse(*arguments):
        pytest.fail(f"QMCPy went to the network: {arguments}")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    qmcpy = pytest.importorskip("qmcpy")
    lattice = mx.best_korobov(1024, 8, weights=0.3)
    lattice.save(tmp_path / "z.txt")
    # QMCPy looks in its own folder first, then online, and only then at the path as given.
    folder = Path(qmcpy.__file__).resolve().parent / "discrete_distribution/lattice/generating_vectors"
    name = os.path.relpath(tmp_path / "z.txt", folder)
    for order in ("linear", "radical_inverse"):
        client = qmcpy.Lattice(
            8, generating_vector=name, randomize=False, order=order.upper().replace("_", " ")
        )
        assert np.array_equal(client(1024, warn=False), lattice.engine(shift=False, order=order).random(1024))
