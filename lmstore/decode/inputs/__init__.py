"""Read what recognisers write, and the references to judge it by. One format in a file."""
