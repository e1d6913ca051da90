"""The parts of the optimiser: its ranges, the solves that it tries, how it ranks them, and how it moves."""
