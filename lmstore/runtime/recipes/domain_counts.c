#include "recipes/domain_counts.h"

#ifndef LMS_NO_RECIPES

/* However a file is damaged, a domain is read no further than this, in tokens and in fragments. */
enum { MOST_DOMAIN_TOKENS = 1 << 20 };

typedef struct domain_walk {
    uint32_t fragment, last_fragment, place, end, budget;
    uint32_t word, previous;
    unsigned matching; /* how many words before `word` are those of the present context */
} domain_walk;

/* Counts in one domain, with 0, 1 and 2 words of the present context. */
typedef struct domain_tally {
    uint32_t contexts[3], hits[3];
} domain_tally;

LMS_HOT domain_walk start_domain(const lms_domain_text *text, uint32_t domain) {
    uint32_t first = lms_number_at(&text->firsts, domain);
    uint64_t last = lms_number_at(&text->firsts, (uint64_t)domain + 1);
    last = LMS_MIN(last, (uint64_t)first + MOST_DOMAIN_TOKENS);
    return (domain_walk){first, (uint32_t)last, 0, 0, MOST_DOMAIN_TOKENS, 0, 0, 0};
}

LMS_HOT void start_fragment(const lms_domain_text *text, domain_walk *walk) {
    uint64_t at = 2 * (uint64_t)walk->fragment++;
    uint32_t begin = lms_number_at(&text->edges, at);
    uint32_t end = lms_number_at(&text->edges, at + 1);
    /* The text starts with two <s>, so every fragment has two words before it. */
    walk->place = LMS_MIN(LMS_MAX(begin, 2), text->length);
    uint32_t size = LMS_MAX(LMS_MIN(end, text->length), walk->place) - walk->place;
    size = LMS_MIN(size, walk->budget);
    walk->end = walk->place + size;
    walk->budget -= size;
    walk->word = lms_number_at(&text->words, walk->place - 1);
    walk->previous = lms_number_at(&text->words, walk->place - 2);
}

LMS_HOT bool next_in_domain(const lms_domain_text *text, domain_walk *walk,
                            const uint32_t *recent) {
    do {
        while (walk->place >= walk->end) {
            if (walk->fragment >= walk->last_fragment) return false;
            start_fragment(text, walk);
        }
        walk->matching = walk->word != recent[0] ? 0 : walk->previous != recent[1] ? 1 : 2;
        walk->previous = walk->word;
        walk->word = lms_number_at(&text->words, walk->place++);
    } while (walk->word == LMS_BOS);
    return true;
}

static domain_tally count_in_domain(const lms_domain_text *text, uint32_t domain,
                                    const uint32_t *recent, uint32_t wanted) {
    domain_tally tally = {{0, 0, 0}, {0, 0, 0}};
    uint32_t size = 0;
    for (domain_walk walk = start_domain(text, domain); next_in_domain(text, &walk, recent);
         size++) {
        if (!walk.matching && walk.word != wanted) continue;
        for (unsigned length = 0; length < 3 && length <= walk.matching; length++) {
            tally.contexts[length]++;
            tally.hits[length] += walk.word == wanted;
        }
    }
    tally.contexts[0] = size;
    return tally;
}

/* What one occurrence adds to its word's probability, by the context that it matches. */
static void weigh_hits(const domain_tally *tally, double *worth) {
    double total = 0;
    for (unsigned length = 0; length < 3; length++) {
        worth[length] = (1 << length) * log(LMS_MAX(tally->contexts[length], length ? 1U : 2U));
        total += worth[length];
    }
    for (unsigned length = 0; length < 3; length++) {
        worth[length] /= total * LMS_MAX(tally->contexts[length], 1);
    }
}

double lms_domain_probability(const lms_domain_text *text, uint32_t domain, const uint32_t *recent,
                              uint32_t word) {
    domain_tally tally = count_in_domain(text, domain, recent, word);
    double worth[3];
    weigh_hits(&tally, worth);
    return worth[0] * tally.hits[0] + worth[1] * tally.hits[1] + worth[2] * tally.hits[2];
}

lms_domain_table lms_tabulate_domains(const lms_domain_text *text, const uint32_t *domains,
                                      size_t count, const uint32_t *recent,
                                      const lms_allocator *allocator) {
    double worth[LMS_MOST_DOMAINS][3];
    uint64_t events = 0;
    for (size_t i = 0; i < count; i++) {
        domain_tally tally = count_in_domain(text, domains[i], recent, LMS_BOS);
        weigh_hits(&tally, worth[i]);
        worth[i][1] += worth[i][0];
        worth[i][2] += worth[i][1];
        events += tally.contexts[0];
    }
    lms_domain_table table = {NULL, NULL, 0};
    table.slots = (size_t)1 << lms_bit_length(LMS_MIN(events, (uint64_t)text->words.most + 1));
    table.words = lms_allocate_zeroed(allocator, 4 * (uint64_t)table.slots * (count + 1));
    if (!table.words) return table;
    table.probabilities = (void *)(table.words + table.slots);
    for (size_t i = 0; i < count; i++) {
        for (domain_walk walk = start_domain(text, domains[i]);
             next_in_domain(text, &walk, recent);) {
            size_t slot = (uint32_t)(walk.word * 0x9E3779B1U) & (table.slots - 1);
            while (table.words[slot] && table.words[slot] != walk.word + 1)
                slot = (slot + 1) & (table.slots - 1);
            table.words[slot] = walk.word + 1;
            float *sum = &table.probabilities[slot * count + i];
            *sum = (float)(*sum + worth[i][walk.matching]);
        }
    }
    return table;
}

#endif
