"""The cores: the only place where parts are joined."""
