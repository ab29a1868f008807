# The shape of a block of the compact layout, for its writer and its reader.
cdef enum:
    BLOCK = 64
    KEY_BITS = 28           # of an index entry; the block's offset is above them
    MOST_BLOCK_BYTES = 1320  # whatever the header says, a reader stays within this
    EXTRA_WIDTH_SHIFT = 20
    RELATIVE_SHIFT = 26

# What an n-gram is as a context. The high bit says that its back-off weight is stored.
cdef enum Kind:
    LEAF = 0                # no successors, and a weight of 0
    USUAL = 1               # one successor, and the level's usual weight
    SINGLE = 2              # one successor
    COUNTED = 3             # a stored number of successors
