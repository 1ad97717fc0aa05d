"""Pipelines, logic, networks, memories and streams: nothing about turbo codes."""
