"""The judge of socqmc: cases with known answers, one tolerance rule, and measures of its own power."""
