"""The delays and energies of the `flights` on offer. The paper's are in `table`."""
