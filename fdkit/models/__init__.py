"""Physical models built on the other layers."""
