"""How a returned unit differs from a good one."""
