"""How two units, or two versions of a firmware, differ."""
