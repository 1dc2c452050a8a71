"""Tables for the kernels of CMSIS-DSP: the search for them, and their header."""
