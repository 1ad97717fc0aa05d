"""The measured tables of docs/performance.md, a section to a file."""
