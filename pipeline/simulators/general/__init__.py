"""The simulators that serve any compartment model: in continuous time, and in steps on a temporal network."""
