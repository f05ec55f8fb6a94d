"""The version of episweep."""

VERSION = "0.1.0"
