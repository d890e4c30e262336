"""One file a method: each turns a request into a circuit with its decoder in the metadata."""
