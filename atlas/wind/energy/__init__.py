"""Power curves, AEP and wakes."""
