"""Any sharing rule that the engine calls for its rates."""
