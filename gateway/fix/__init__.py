"""FIX 4.2 and 4.4: codec, validation and the FIX session state machine. No IO."""
