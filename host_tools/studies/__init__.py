"""The laboratory methods, for a full cap: one method a module. docs/studies.md describes them."""
