"""The auxiliary-field projection. docs/afqmc.md has the method."""
