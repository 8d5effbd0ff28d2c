"""Direct sums: the integrand evaluated at every node of a rule. Means leave out the volume of the box."""

from .rules import direct_mean, direct_seconds, node_count, shifted_means, tensor_mean, warm_up

__all__ = ["direct_mean", "direct_seconds", "node_count", "shifted_means", "tensor_mean", "warm_up"]
