"""Simulators of SIS and SIR in which every waiting time is exponential."""
