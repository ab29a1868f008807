/* The rare words that a recording has had so far. A name that was said once is likely to return. */
#include "ctc/ctc_scoring.h"

enum { LONGEST_HEARD_WORD = 64 };

/* Count each start of each word in `heard`, from this place on. */
static void count_heard(lms_ctc_stream *stream, size_t place) {
    size_t more = stream->heard.count - place;
    if (!lms_ctc_has_room(stream,
                          lms_index_reserve(&stream->heard_starts, stream->allocator, more)))
        return;
    for (uint32_t hash = 0; place < stream->heard.count; place++) {
        uint8_t byte = stream->heard.items[place];
        hash = lms_hash_letter(hash, byte);
        uint32_t *count = lms_index_at(&stream->heard_starts, lms_mix(hash));
        *count = *count == LMS_UNSET ? 1 : *count + 1;
        if (byte == LMS_WORD_END) hash = 0;
    }
}

void lms_forget_heard(lms_ctc_stream *stream) {
    lms_index_clear(&stream->heard_starts);
    stream->heard.count = 0;
    stream->has_stale_heard = false;
}

static void forget_older_half(lms_ctc_stream *stream) {
    uint8_t *heard = stream->heard.items;
    size_t start = stream->heard.count / 2;
    while (start < stream->heard.count && heard[start++] != LMS_WORD_END) continue;
    stream->heard.count -= start;
    memmove(heard, heard + start, stream->heard.count);
    lms_index_clear(&stream->heard_starts);
    count_heard(stream, 0);
}

static bool is_rare(const lms_ctc_stream *stream, lms_bytes word) {
    const lms_ctc *decoder = stream->decoder;
    uint32_t node = 0;
    for (size_t i = 0; i < word.size; i++)
        node = lms_byte_trie_child(&decoder->words, node, word.data[i]);
    uint32_t entry = node == LMS_NO_NODE ? 0 : decoder->starts[node].entry;
    return !entry || decoder->entries.items[entry].unigram < CTC_HEARD_ONCE - 1;
}

static void end_heard_word(lms_ctc_stream *stream) {
    lms_bytes word = {stream->heard_word.items, stream->heard_word.count};
    stream->heard_word.count = 0;
    if (word.size < 2 || word.size > LONGEST_HEARD_WORD || !is_rare(stream, word)) return;
    if (stream->heard.count + word.size >= LMS_MOST_HEARD_BYTES) forget_older_half(stream);
    if (!lms_ctc_has_room(stream, LMS_RESERVE(stream->allocator, stream->heard, word.size + 1)))
        return;
    size_t place = stream->heard.count;
    memcpy(stream->heard.items + place, word.data, word.size);
    stream->heard.items[place + word.size] = LMS_WORD_END;
    stream->heard.count += word.size + 1;
    count_heard(stream, place);
}

void lms_hear_steps(lms_ctc_stream *stream, uint32_t step) {
    const lms_ctc *decoder = stream->decoder;
    uint32_t until = stream->heard_step;
    stream->heard_step = step;
    if (!decoder->starts || stream->options.known_only || !stream->adapts ||
        !lms_list_steps(stream, step, until))
        return;
    for (size_t i = stream->numbers.count; i--;) {
        const ctc_step *taken = &stream->steps.items[stream->numbers.items[i]];
        lms_bytes spelling = decoder->labels[taken->label].spelling;
        if (taken->way) end_heard_word(stream);
        for (const uint8_t *byte = spelling.data; byte < spelling.data + spelling.size; byte++) {
            if (*byte == LMS_WORD_END) end_heard_word(stream);
            if (*byte <= LMS_WORD_END || stream->heard_word.count > LONGEST_HEARD_WORD) continue;
            lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->heard_word, *byte));
        }
    }
}

const char *lms_ctc_heard(const lms_ctc_stream *stream, size_t *size) {
    if (size) *size = stream ? stream->heard.count : 0;
    return stream && stream->heard.count ? (const char *)stream->heard.items : "";
}

lms_status lms_ctc_recall(lms_ctc_stream *stream, const char *heard, size_t size) {
    if (!stream || (size && !heard) || size > LMS_MOST_HEARD_BYTES || stream->frame)
        return LMS_ERROR_ARGUMENT;
    /* They may be the stream's own, which then stay where they are. */
    lms_forget_heard(stream);
    bool is_wanted = size && stream->adapts && !stream->options.known_only;
    if (is_wanted &&
        lms_ctc_has_room(stream, LMS_RESERVE(stream->allocator, stream->heard, size))) {
        memmove(stream->heard.items, heard, size);
        stream->heard.count = size;
        count_heard(stream, 0);
    }
    return stream->is_out_of_memory ? LMS_ERROR_MEMORY : LMS_OK;
}
