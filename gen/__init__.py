"""The commands, emission and the synthesis flow."""
