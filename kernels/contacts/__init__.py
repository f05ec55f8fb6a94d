"""The contacts of temporal networks, generated or recorded."""
