"""A core's sizes, its memory plan, and the records that pass between its parts."""
