"""The kinds of core, with their ports, and the manifest of an emitted one."""
