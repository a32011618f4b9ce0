"""Which core a flow takes. Ties go to the lowest core."""
