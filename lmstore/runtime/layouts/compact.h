/* The shape of a block of the compact layout, for its reader and its writer.
 * See formats/compact.md. */
#ifndef LMS_COMPACT_H
#define LMS_COMPACT_H

enum {
    LMS_BLOCK = 64,
    LMS_KEY_BITS = 28,           /* of an index entry; the block's offset is above them */
    LMS_MOST_BLOCK_BYTES = 1320, /* whatever the header says, a reader stays within this */
    LMS_TOTAL_WIDTH_SHIFT = 20,
    LMS_RELATIVE_SHIFT = 26
};

/* What an n-gram is as a context. The high bit says that its back-off weight is stored. */
enum {
    LMS_LEAF,   /* no successors, and a weight of 0 */
    LMS_USUAL,  /* one successor, and the level's usual weight */
    LMS_SINGLE, /* one successor */
    LMS_COUNTED /* a stored number of successors */
};

#endif
