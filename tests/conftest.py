import pytest
from hypothesis import HealthCheck, settings

from rcd._precompile import specialisations

# The same examples on every run. An example may have to compile, so none is timed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARING_THE_SMOKE_RUN = {"test_notebooks", "test_report", "test_workflow"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """In parallel, a file's tests stay in one process, and so compile and set up once."""
    for item in items:
        group = "smoke" if item.path.stem in SHARING_THE_SMOKE_RUN else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def closed_set():
    return specialisations()


@pytest.fixture(scope="module", autouse=True)
def no_kernel_leaves_the_closed_set(closed_set):
    """Whatever a test passes in, `rcd compile` has built the code that serves it."""
    yield
    outside = [
        (name, signature)
        for name, (kernel, signatures) in closed_set.items()
        for signature in set(kernel.signatures) - set(signatures)
    ]
    assert not outside
