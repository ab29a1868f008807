/* Scored words that lead from position to position, in one model's ids. */
#ifndef LMS_LATTICE_H
#define LMS_LATTICE_H

#include "base/vector.h"
#include "model/model.h"

/* An arc as the search reads it. A phrase is one with no score and no end. */
typedef struct lms_stack_arc {
    double score;
    uint64_t signature; /* tells its words from others; 0 for none */
    uint32_t end;
    uint32_t first_token, token_count;
    uint32_t word_count;
} lms_stack_arc;

/* A path starts at position 0, and ends at `length`, which no arc leaves. */
struct lms_lattice {
    const lms_model *model;
    uint32_t length;
    LMS_VECTOR(uint32_t) first_arcs; /* for each position, up to the last that an arc leaves */
    LMS_VECTOR(lms_stack_arc) arcs;
    LMS_VECTOR(uint32_t) tokens;
    /* A segmenter's lattice has neither of these. */
    LMS_VECTOR(lms_stack_arc) phrases;
    LMS_VECTOR(uint32_t) phrases_of_arcs;
};

/* Joining signatures is associative, so it does not matter how words are grouped into arcs. */
#define LMS_SIGNATURE_BASE 0x9E3779B97F4A7C15U

/* The arcs that leave a position are from its first up to the next position's. */
LMS_HOT uint32_t lms_first_arc(const lms_lattice *lattice, uint32_t position) {
    return position < lattice->first_arcs.count ? lattice->first_arcs.items[position]
                                                : (uint32_t)lattice->arcs.count;
}

/* Make the arcs that are added next leave this position. False if there is no memory. */
LMS_SHARED bool lms_lattice_reach(lms_lattice *lattice, uint32_t position);

/* The arc of this number as its caller knows it, given the position that it leaves. */
LMS_SHARED lms_arc lms_arc_of(const lms_lattice *lattice, uint32_t number, uint32_t begin);

#endif
