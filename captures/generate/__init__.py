"""Synthetic captures: simulated boards that drive the chips through the project's own grammars.

The examples, the tests and the benchmarks are all drawn with these modules.
"""
