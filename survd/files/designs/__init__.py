"""Read the designs that `analyze` and `spares` solve."""
