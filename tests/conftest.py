from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Bytes can hold the time, as gzip's and zip's do, and parallel workers must agree on every test's name."""
    return argname if isinstance(val, bytes) else None
