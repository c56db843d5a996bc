"""`--interface axi-lite` and `wishbone`. `spec.registers` has the map."""
