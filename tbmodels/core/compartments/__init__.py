"""The engine of declared models. docs/architecture.md says how its files fit together."""
