"""The steps by which tasks read and write models, and the options for them."""
