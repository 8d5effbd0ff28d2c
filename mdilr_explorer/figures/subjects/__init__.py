"""What each figure shows: from a lattice or a study to a description."""
