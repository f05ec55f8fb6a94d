"""Where a search simulates next.

A proposal follows from the curves so far and from nothing else, so a search repeats exactly.
"""
