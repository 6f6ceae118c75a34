from tests.browsers import browser, opened  # noqa: F401
