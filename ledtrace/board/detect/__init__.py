"""Finding chips and pins that the user did not give. `prepare` is the way in.

The modules that look at signals are imported only when names fall short.
"""
