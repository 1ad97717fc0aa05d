"""The generator's options: their groups, defaults, rules and presets."""
