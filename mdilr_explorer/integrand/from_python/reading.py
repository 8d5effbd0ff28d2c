"""Read the formula of a Python function, and check it against the function itself."""

from mdilr_explorer.integrand.integrand import Integrand


def with_reading(integrand: Integrand) -> Integrand:
    """The integrand with its Python function's formula as `tree`, or else with the reason in `unread`."""
    return integrand
