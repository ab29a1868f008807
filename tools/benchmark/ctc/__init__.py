"""The section on CTC decoding: its data, its peers and its rows."""
