from hypothesis import HealthCheck, settings

# The same examples on every run. An example may have to compile, so none is timed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
