"""Who runs, who waits, and what is kept."""

from hypothesis import given
from hypothesis import strategies as st

from mdilr_explorer.sharing.protocol import Kind
from mdilr_explorer.sharing.schedule import STUCK_SECONDS, Asker, Schedule
from mdilr_explorer.sharing.store import ResultStore


class Room:
    """A schedule on a clock that the test sets. `last[asker]` is the latest message to each."""

    def __init__(self, cores=1):
        self.time, self.last = 0.0, {}
        self.schedule = Schedule(cores, lambda: self.time)

    def ask(self, name, **options):
        asker = Asker(name, lambda *message: self.last.__setitem__(asker, message), **options)
        self.schedule.ask(asker)
        return asker

    def kinds(self, *askers):
        return [self.last[asker][0] for asker in askers]


def test_one_runs_and_all_get_its_result():
    room = Room()
    first, second, other = room.ask(b"a"), room.ask(b"a"), room.ask(b"b")
    assert room.kinds(first, second, other) == [Kind.GO, Kind.WAIT_FOR_RUN, Kind.GO]
    room.schedule.next_turn(first, b"half")
    assert room.last[second] == (Kind.WAIT_FOR_RUN, b"half")
    room.schedule.finish(first, b"result")
    assert room.last[second] == room.last[room.ask(b"a")] == (Kind.RESULT, b"result")
    assert room.kinds(other) == [Kind.GO]


def test_a_run_that_ends_without_a_result_is_taken_over_by_one_follower():
    room = Room()
    first, second, third, fourth = (room.ask(b"a") for _ in range(4))
    room.schedule.leave(second)
    assert room.kinds(third, fourth) == [Kind.WAIT_FOR_RUN] * 2
    room.schedule.leave(first)
    assert room.kinds(third, fourth) == [Kind.GO, Kind.WAIT_FOR_RUN]


def test_an_own_run_replaces_the_stored_result_only_if_it_finishes():
    room = Room()
    room.schedule.finish(room.ask(b"a"), b"old")
    quitter, stayer = (room.ask(b"a", wants_own_run=True) for _ in range(2))
    assert room.kinds(quitter, stayer) == [Kind.GO] * 2
    room.schedule.leave(quitter)
    assert room.last[room.ask(b"a")] == (Kind.RESULT, b"old")
    room.schedule.finish(stayer, b"new")
    assert room.last[room.ask(b"a")] == (Kind.RESULT, b"new")


def test_runs_take_turns_and_the_one_that_a_class_waits_for_goes_first():
    room = Room(cores=1)
    first, second, followed, _ = room.ask(b"a"), room.ask(b"b"), room.ask(b"c"), room.ask(b"c")
    for asker in (first, second, followed, first):
        room.schedule.next_turn(asker, b"")
    assert room.kinds(first, second, followed) == [Kind.WAIT_FOR_TURN, Kind.WAIT_FOR_TURN, Kind.GO]
    room.schedule.finish(followed, b"")
    assert room.kinds(first, second) == [Kind.WAIT_FOR_TURN, Kind.GO]


def test_a_silent_run_loses_first_its_core_and_then_its_followers():
    room = Room(cores=1)
    silent, follower, other = room.ask(b"a"), room.ask(b"a"), room.ask(b"b")
    room.schedule.next_turn(silent, b"")
    room.schedule.next_turn(other, b"")
    room.time = 5
    room.schedule.pass_over_silent_runs()
    assert room.kinds(follower, other) == [Kind.WAIT_FOR_RUN, Kind.GO]
    room.time = STUCK_SECONDS + 2
    room.schedule.pass_over_silent_runs()
    assert room.kinds(follower) == [Kind.GO]


def test_nothing_runs_while_the_server_compiles():
    room = Room()
    room.schedule.set_compiling(True)
    leaver, first, second = (room.ask(b"a") for _ in range(3))
    room.schedule.leave(leaver)
    assert room.kinds(first, second) == [Kind.WAIT_FOR_COMPILER] * 2
    room.schedule.set_compiling(False)
    assert room.kinds(leaver, first, second) == [Kind.WAIT_FOR_COMPILER, Kind.GO, Kind.WAIT_FOR_RUN]


@given(st.lists(st.tuples(st.sampled_from(["ask", "ask", "turn", "finish", "leave"]), st.integers(0, 99))))
def test_whatever_happens_nobody_is_left_waiting_or_gets_another_result(events):
    room, present = Room(cores=2), []

    def running():
        return [asker for asker in present if room.kinds(asker) == [Kind.GO]]

    def end(asker, result=None):
        room.schedule.leave(asker) if result is None else room.schedule.finish(asker, result)
        present.remove(asker)

    for event, pick in events:
        if event == "ask":
            present.append(room.ask(bytes([pick % 4])))
        elif event == "leave" and present:
            end(present[pick % len(present)])
        elif runs := running():
            run = runs[pick % len(runs)]
            room.schedule.next_turn(run, b"") if event == "turn" else end(run, run.name)
        assert len({run.name for run in running()}) == len(running())
    while runs := running():
        end(runs[0], runs[0].name)
    assert all(room.last[asker] == (Kind.RESULT, asker.name) for asker in present)


def test_the_store_drops_what_was_used_longest_ago():
    store = ResultStore(capacity=35_000)
    for name in (b"a", b"b", b"c", b"c"):
        store.put(name, bytes(10_000))
    store.get(b"a")
    store.put(b"d", bytes(10_000))
    assert [name for name in (b"a", b"b", b"c", b"d") if store.get(name) is None] == [b"b"]
    store.put(b"too large", bytes(40_000))
    assert store.get(b"too large") is None
