"""Read the right texts of utterances, and count the errors of decoded ones against them."""
