"""Earlier names of what is now in `functions.scaled`."""

from typing import Any

from mdilr_explorer.integrand.functions.scaled import Scaled, floats, logs

__all__ = ["Wide", "floats", "logs"]


class _SameAsScaled(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, Scaled)

    def __call__(cls, scaled: Scaled) -> Any:
        return scaled


class Wide(Scaled, metaclass=_SameAsScaled):
    scaled: Scaled

    def __new__(cls, scaled: Scaled) -> Any: ...


Scaled.scaled = property(lambda self: self)  # type: ignore[attr-defined]
