"""Simulators of SIS and SIR with any law of infection, with bursts or with pulses."""
