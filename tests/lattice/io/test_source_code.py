"""Vectors as they stand in programs, and vectors with components that are not reduced mod n."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdilr_explorer as mx
from mdilr_explorer.lattice.io.writing import vector_file

LATTICE = mx.Lattice(2048, (1, 1374, 428, 453))


@pytest.mark.parametrize(
    "code",
    [
        "std::vector<int> z = {1, 1374, 428, 453};",
        "int z[] = {1, 1374,\n428, 453};",
        "static const unsigned long long gen[4] = {\n 1ULL, 1374ULL,\n 428ULL, 453ULL\n};",
        "#include <vector>\nconst std::vector<std::uint64_t> z{1, 1'374, 428, 453}; // d = 4",
        "/* 2007,\n 4 axes */\nstd::array<uint32_t, 4> z = {{1u, 1374u, /* 3rd */ 428u, 453u}};",
        "vectors[2048] = {1,1374,428,453};",
        "z = [1, 1374, \\\n  428, 453]",
        "z = 1, 1374, \\\n 428, 453",
        "z: list[int] = [\n    1,\n    1_374,  # second\n    428,\n    453,\n]",
        "import numpy as np\nself.z = np.asarray([1, 1374, 428, 453], dtype='int64')",
        "int[] z = new int[] {1, 1374, 428, 453};",
        "const Z: [u64; 4] = [1, 1374, 428, 453];",
        "let z = vec![1u64, 1374, 428, 453];",
        "z = [1 1374 ...\n 428 453]'; % a row",
        "integer(8), parameter :: z(4) = (/ 1_8, 1374_8, &\n & 428_8, 453_8 /) ! four",
        "const z = UInt32[1, 1374, 428, 453]",
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_an_array_in_source_code(code, ending):
    assert mx.read_lattice(code.replace("\n", ending), n=2048) == LATTICE


@pytest.mark.parametrize(
    "code",
    [
        "const int n = 1u << 11;\nconst int z[] = {1, 1374, 428, 453,};",
        "#define N 2048\nint z[4] = {1, 1374, 428, 453};",
        "lattice = mx.Lattice(2**11, [1, 1374, 428, 453])",
        repr(LATTICE),
    ],
)
def test_code_may_give_n(code):
    assert mx.read_lattice(code) == LATTICE


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("int z[5] = {1, 374, 428, 453};", "announces 5"),
        ("std::vector<int> z = {1, 374, 428, 45", "never closes"),
        ("int a[] = {1, 374};\nint b[] = {1, 3};", "several lists"),
        ("int z[] = {1, 0374};", "Component 2"),
        ("int z[] = {1, 453 * 2};", "Component 2"),
        ("int z[] = {1, 374, ..., 453};", "Component 3"),
        ("int z[2][2] = {{1, 374}, {428, 453}};", "followed by"),
        ("z = np.array([1, 374]) * 2", "followed by"),
        ("int z[] = {1, 374};\nz[1] = 5;", "Beside its list"),
        ("z = np.cumprod([1, 7, 7])", "Cannot read"),
        ("z = range(1, 10)", "Cannot read"),
        ("lattice = korobov(1021, 76, 5)", "Cannot read"),
    ],
)
def test_code_whose_list_may_not_be_the_vector_is_refused(code, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.read_lattice(code, n=1021)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(1, 200), st.lists(st.integers(-300, 300) | st.integers(), min_size=1, max_size=5))
def test_a_saved_vector_comes_back_unreduced(n, z):
    assert mx.read_lattice(vector_file(mx.Lattice(n, z))).z == tuple(z)


def test_other_tools_see_the_residues_and_an_edit_must_agree_with_the_comment():
    text = vector_file(mx.Lattice(81, (1, 5, 100))).decode()
    assert text.endswith("\n1\n5\n19")
    with pytest.raises(mx.InputError, match=r"z_3.*does not agree"):
        mx.read_lattice(text.replace("z_3 = 100", "z_3 = 101"))
