/* Weighted-average trigram models of word domains, counted on demand from the stored text. */
#ifndef LMS_DOMAIN_COUNTS_H
#define LMS_DOMAIN_COUNTS_H

#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

enum { LMS_MOST_DOMAINS = 64 };

/* The training text, and for each word the stretches of it that make up the word's domain. */
typedef struct lms_domain_text {
    lms_numbers words;
    lms_numbers firsts; /* for each word, its first fragment; and then the end */
    lms_numbers edges;  /* for each fragment, its start and its end in the text */
    uint32_t length;
} lms_domain_text;

/* Every word of some domains, with its probability in each: an open-addressed table. */
typedef struct lms_domain_table {
    uint32_t *words; /* id + 1, or 0; the caller releases it, and it is null on failure */
    float *probabilities;
    size_t slots;
} lms_domain_table;

LMS_HOT bool lms_has_domain(const lms_domain_text *text, uint32_t word) {
    return lms_number_at(&text->firsts, word) < lms_number_at(&text->firsts, (uint64_t)word + 1);
}

LMS_SHARED double lms_domain_probability(const lms_domain_text *text, uint32_t domain,
                                         const uint32_t *recent, uint32_t word);
LMS_SHARED lms_domain_table lms_tabulate_domains(const lms_domain_text *text,
                                                 const uint32_t *domains, size_t count,
                                                 const uint32_t *recent,
                                                 const lms_allocator *allocator);

#endif
#endif
