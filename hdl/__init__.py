"""The cores in Amaranth. docs/glossary.md has the terms, and docs/architecture.md the papers."""
