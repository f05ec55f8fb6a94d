"""Any compartment model, read from tables. Times are in the catalog's unit.

Three engines move the nodes of a `census`: `queued` for any law, `listed` for Markovian models, and `stepped` on
temporal networks. With a `timetable` the queue follows contacts in real time. `follow` and `quasistationary` observe,
stop and restart the runs of any of them.
"""
