"""CTC beam search, from a recogniser's emissions to words. The search itself is the runtime's."""
