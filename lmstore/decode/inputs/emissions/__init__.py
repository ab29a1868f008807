"""A CTC recogniser's emissions, with its labels and a user's hotwords."""
