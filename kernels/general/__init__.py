"""Any compartment model, read from tables. Times are in the catalog's unit.

Three engines move the nodes of a `census`: `queued` for any law, `listed` for Markovian models, and `stepped` on
temporal networks. With a `timetable` the queue follows contacts in real time, and `steered` adds interventions to any
of the three. `follow` and `quasistationary` observe, stop and restart the runs of any engine.
"""
