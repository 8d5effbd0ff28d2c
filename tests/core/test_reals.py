"""The package's mpmath context is apart from the user's, and what it returns follows the user's."""

import copy
import pickle

import mpmath
import pytest

from mdilr_explorer.core.isolation import isolated
from mdilr_explorer.core.reals import as_real, format_real, mp

HUGE = mp.mpf(10) ** 400 / 7


@pytest.mark.parametrize("digits", [6, 15, 50])
def test_a_returned_number_behaves_as_an_ordinary_mpf(digits):
    plain = mpmath.mpf(HUGE)
    with mpmath.workdps(digits):
        made = as_real(HUGE)
        for value in (made, pickle.loads(pickle.dumps(made)), copy.deepcopy(made)):
            assert isinstance(value, mpmath.mpf)
            assert (value, hash(value), str(value), repr(value)) == (
                plain,
                hash(plain),
                str(plain),
                repr(plain),
            )
            assert (value / 3, 3 / value, mpmath.log(value)) == (plain / 3, 3 / plain, mpmath.log(plain))
            assert type(value * 2) is mpmath.mpf


@pytest.mark.parametrize("digits", [6, 50])
def test_the_package_computes_in_53_bits_whatever_the_users_precision(digits):
    def work():
        return as_real(HUGE) / 3, mp.exp(1) * mp.pi, mp.fprod([HUGE, HUGE]), format_real(HUGE, 15)

    expected = work()
    with mpmath.workdps(digits):
        assert isolated(work)() == expected
        assert mpmath.mp.dps == digits


def test_numbers_of_the_packages_context_can_be_sent_to_other_processes():
    for number in (HUGE, mp.mpc(1, 2) * HUGE, mp.inf):
        assert type(received := pickle.loads(pickle.dumps(number))) is type(number)
        assert received == number
