"""The datasheet of one configuration, in Markdown."""
