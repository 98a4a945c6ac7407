"""The vocabulary in which a chip is described and its behaviour is told.

Registers, rules and limits are tables. Events and states are frozen, and their times are seconds.
Unknown is a value of its own, and never stands for 0.
"""
