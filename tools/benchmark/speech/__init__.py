"""The CTC decoder on real speech."""
