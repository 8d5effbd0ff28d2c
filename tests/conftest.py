import gc

from hypothesis import HealthCheck, settings

from mdilr_explorer.serve.processes.launch import do_without

do_without("rfc3987_syntax")  # As in the server: nbformat would spend seconds on loading it.

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the tests: a pass over them pauses a timed call."""
    gc.collect()
    gc.freeze()
