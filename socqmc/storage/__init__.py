"""Problem files in, results and checkpoints out."""
