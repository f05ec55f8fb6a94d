"""The names of the places along the last axis of a kernel's sums. Stored sums have this order."""

# A time course: the nodes infected, the runs with any, and the nodes that are immune. From GROUPS on, each channel is
# the number infected in one group of watched nodes.
INFECTED, ALIVE, RECOVERED, GROUPS = range(4)

# A time course by state has the first three of those, then the nodes ever infected, and from STATES on each state.
EVER_INFECTED, STATES = RECOVERED + 1, RECOVERED + 2

# Lifespans: the runs that died out, became endemic and were cut off, and the whole ticks that the first kind lasted.
DIED, ENDEMIC, CENSORED, TICKS, LIFESPAN_CHANNELS = range(5)

# The quasistationary state: the time integrals of 1, n, n² and [n = 1], where n nodes are infected.
TIME, FIRST_MOMENT, SECOND_MOMENT, ONE_INFECTED, MOMENT_CHANNELS = range(5)

# Final sizes: the nodes ever infected, and the square of their number. From HISTOGRAM on, each channel is a bin.
SIZE, SQUARED_SIZE, HISTOGRAM = range(3)
