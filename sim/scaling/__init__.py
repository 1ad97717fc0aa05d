"""From soft values in any unit to the bytes at a core's port."""
