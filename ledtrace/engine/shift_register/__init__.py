"""What chips share that are chained as one shift register, and execute its words at a latch.

The last word of a frame ends in device 1, the word before it in device 2, and so on. So words
are counted from the end of a frame, and lost or spare bits at its start shift none of them.
"""
