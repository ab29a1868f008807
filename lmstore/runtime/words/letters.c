#include "words/letters.h"

#include <math.h>

/* An even sample of this many words says enough, and keeps the table within a few megabytes. */
enum { LETTER_ORDER = 5, MOST_SAMPLED_WORDS = 40000, MOST_LETTER_GRAMS = 200000 };

#define LETTER_DISCOUNT 0.85F

LMS_HOT uint64_t gram_key(uint64_t bytes, unsigned length) {
    return (bytes & lms_low_mask(8 * length)) | (uint64_t)1 << 8 * length;
}

LMS_HOT size_t home_of_gram(const lms_letters *letters, uint64_t key) {
    return (size_t)(((key * 0x9E3779B97F4A7C15U) >> 32) * letters->capacity >> 32);
}

/* The gram's slot, or the empty one where it would go. */
LMS_HOT lms_letter_gram *gram_slot(const lms_letters *letters, uint64_t key) {
    size_t place = home_of_gram(letters, key);
    while (letters->grams[place].key && letters->grams[place].key != key) {
        place = place + 1 < letters->capacity ? place + 1 : 0;
    }
    return &letters->grams[place];
}

LMS_HOT lms_letter_gram *added_gram(lms_letters *letters, uint64_t key) {
    lms_letter_gram *gram = gram_slot(letters, key);
    letters->count += !gram->key;
    gram->key = key;
    return gram;
}

/* A shorter gram counts the different bytes before it, so only a new gram reaches it. */
static void count_gram(lms_letters *letters, uint64_t bytes) {
    for (unsigned length = LETTER_ORDER; length; length--) {
        lms_letter_gram *context = added_gram(letters, gram_key(bytes >> 8, length - 1));
        if (context->as.counted.total == UINT16_MAX) return;
        context->as.counted.total++;
        if (added_gram(letters, gram_key(bytes, length))->as.counted.count++) return;
        context->as.counted.successors++;
    }
}

static float freed_share(const lms_letter_gram *context) {
    uint16_t total = context->as.counted.total;
    return total ? LETTER_DISCOUNT * (float)context->as.counted.successors / (float)total : 1;
}

/* Turn the counts of one length into probabilities, when the shorter ones have been turned. */
static void estimate_grams(lms_letters *letters, unsigned length) {
    for (lms_letter_gram *gram = letters->grams; gram < letters->grams + letters->capacity;
         gram++) {
        if (gram->key >> 8 * length != 1) continue;
        const lms_letter_gram *context = gram_slot(letters, gram->key >> 8);
        const lms_letter_gram *shorter = gram_slot(letters, gram_key(gram->key, length - 1));
        float kept = LMS_MAX((float)gram->as.counted.count - LETTER_DISCOUNT, 0);
        float lower = length > 1 && shorter->key ? shorter->as.estimated.logprob : 1.0F / 256;
        gram->as.estimated.logprob =
            kept / (float)LMS_MAX(context->as.counted.total, 1) + freed_share(context) * lower;
    }
}

bool lms_letters_train(lms_letters *letters, const lms_strings *words,
                       const lms_allocator *allocator) {
    size_t step = words->list.count / MOST_SAMPLED_WORDS + 1;
    uint64_t positions = ((uint64_t)words->bytes.count + words->list.count) / step;
    /* In a large vocabulary, most grams are repeats. */
    uint64_t expected = LMS_MIN(5 * positions, 30000 + positions / 2);
    size_t room = (size_t)LMS_MIN(expected, (uint64_t)MOST_LETTER_GRAMS) + 64;
    letters->capacity = room + room / 2;
    letters->grams = lms_allocate_zeroed(allocator, letters->capacity * sizeof *letters->grams);
    if (!letters->grams) return false;
    /* The words are sorted, so a stride through them keeps the sample even if the table fills. */
    for (size_t pass = 0; pass < 16; pass++) {
        for (size_t i = pass * step; i < words->list.count; i += 16 * step) {
            const lms_string *word = &words->list.items[i];
            uint64_t bytes = LMS_WORD_START;
            for (uint32_t at = 0; at <= word->size && letters->count < room; at++) {
                bytes = bytes << 8 | (at < word->size ? word->data[at] : LMS_WORD_END);
                count_gram(letters, bytes);
            }
        }
    }
    letters->unseen = logf(freed_share(gram_slot(letters, gram_key(0, 0))) / 256);
    for (unsigned length = 1; length <= LETTER_ORDER; length++) estimate_grams(letters, length);
    for (lms_letter_gram *gram = letters->grams; gram < letters->grams + letters->capacity;
         gram++) {
        if (gram->key <= 1) continue;
        float freed = freed_share(gram);
        gram->as.estimated.logprob = logf(gram->as.estimated.logprob);
        gram->as.estimated.backoff = freed < 1 ? logf(freed) : 0;
    }
    return true;
}

void lms_letters_close(lms_letters *letters, const lms_allocator *allocator) {
    lms_release(allocator, letters->grams);
}

float lms_letters_score(const lms_letters *letters, uint32_t recent, uint8_t byte) {
    uint64_t bytes = (uint64_t)recent << 8 | byte;
    float backoff = 0;
    /* The longer grams are seldom in the cache, and most are asked for only to be missed. */
    for (unsigned length = LETTER_ORDER - 1; length > 2; length--) {
        lms_prefetch(letters->grams,
                     home_of_gram(letters, gram_key(bytes, length)) * sizeof *letters->grams);
        lms_prefetch(letters->grams,
                     home_of_gram(letters, gram_key(recent, length)) * sizeof *letters->grams);
    }
    for (unsigned length = LETTER_ORDER; length; length--) {
        const lms_letter_gram *gram = gram_slot(letters, gram_key(bytes, length));
        if (gram->key) return backoff + gram->as.estimated.logprob;
        if (length > 1)
            backoff += gram_slot(letters, gram_key(recent, length - 1))->as.estimated.backoff;
    }
    return backoff + letters->unseen;
}
