"""From a formula's tree to a sum of terms that can be summed one axis at a time."""
