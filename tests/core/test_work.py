"""Computations take turns by the work that they announce."""

import pytest

from mdilr_explorer.core.work import Turn, in_turns, spend, uncounted


def steps(name, *costs):
    for cost in costs:
        spend(cost)
        yield name


def order(*turns, **options):
    return "".join(item for _, item in in_turns(turns, **options))


def test_work_is_divided_by_the_shares():
    assert order(Turn(steps("a", *[1] * 6), share=2), Turn(steps("b", 1, 1, 1))) == "aabaabaab"


def test_a_late_start_ends_when_the_others_have():
    assert order(Turn(steps("a", 1), start=99), Turn(steps("b", 1, 1))) == "bba"


def test_a_costly_step_waits_for_cheaper_ones():
    assert order(Turn(steps("a", 1, 50)), Turn(steps("b", 2, 2, 2))) == "abbba"


def test_an_overdraft_only_lengthens_the_same_sequence():
    def turns():
        return Turn(steps("a", 1, 1, 1), allowance=1.5), Turn(steps("b", 2, 2, 2), allowance=5)

    assert order(*turns()) == "abb"
    assert order(*turns(), overdraft=True) == "abbaab"


def test_inner_turns_count_towards_the_outer_one():
    inner = (item for _, item in in_turns([Turn(steps("a", 1, 1)), Turn(steps("b", 1, 1))]))
    assert order(Turn(inner, allowance=3)) == "aba"


def test_uncounted_work_keeps_the_turn():
    def quietly():
        with uncounted():
            spend(100)
        yield "a"

    assert order(Turn(quietly(), allowance=1), Turn(steps("b", 1))) == "ab"


def test_an_error_ends_the_others_and_lets_them_tidy_up():
    tidied = []

    def waiting():
        try:
            yield from steps("a", 10)
        finally:
            tidied.append(True)

    def failing():
        yield from steps("b", 1)
        raise KeyError

    with pytest.raises(KeyError):
        order(Turn(waiting()), Turn(failing()))
    assert tidied
