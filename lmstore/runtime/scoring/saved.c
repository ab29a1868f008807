#include "scoring/saved.h"

#include "base/crc32.h"

/* A state with several histories has a record for each. All but the last have MORE_MARK, and the
 * number of their words after the header. */
enum { LAST_MARK = 0x31534D4C, MORE_MARK = 0x2B534D4C, RECORD_HEADER_BYTES = 20 };

/* It only counts, if `data` is null. */
typedef struct state_writer {
    uint8_t *data;
    size_t size;
} state_writer;

static void save_number(state_writer *writer, uint32_t number) {
    for (unsigned i = 0; writer->data && i < 4; i++) {
        writer->data[writer->size + i] = (uint8_t)(number >> 8 * i);
    }
    writer->size += 4;
}

static void save_words(state_writer *writer, const lms_history *history) {
    lms_batches batches = lms_first_batch(history);
    do {
        for (size_t i = 0; i < batches.count; i++) save_number(writer, batches.words[i]);
    } while (lms_next_batch(&batches));
}

static void save_record(state_writer *writer, uint64_t owner, const lms_history *history,
                        lms_bytes plain) {
    bool has_more = history && history->next;
    save_number(writer, has_more ? MORE_MARK : LAST_MARK);
    save_number(writer, (uint32_t)owner);
    save_number(writer, (uint32_t)(owner >> 32));
    save_number(writer, history ? history->window : 0);
    save_number(writer, (uint32_t)plain.size);
    if (has_more) {
        state_writer counter = {NULL, 0};
        save_words(&counter, history);
        save_number(writer, (uint32_t)(counter.size / 4));
    }
    if (writer->data) memcpy(writer->data + writer->size, plain.data, plain.size);
    writer->size += plain.size;
    if (history) save_words(writer, history);
}

static size_t save_records(state_writer writer, const void *state, const lms_state_shape *shape) {
    if (!shape->remembers)
        save_record(&writer, shape->owner, NULL, (lms_bytes){state, shape->size});
    for (const lms_history *history = shape->remembers ? state : NULL; history;
         history = lms_next_history(history)) {
        save_record(&writer, shape->owner, history, lms_plain_after(history, state, shape->size));
    }
    save_number(&writer, writer.data ? lms_crc32(0, (lms_bytes){writer.data, writer.size}) : 0);
    return writer.size;
}

size_t lms_state_save(const void *state, const lms_state_shape *shape, uint8_t *buffer,
                      size_t capacity) {
    size_t size = save_records((state_writer){NULL, 0}, state, shape);
    return size > capacity ? size : save_records((state_writer){buffer, 0}, state, shape);
}

typedef struct state_record {
    uint64_t owner;
    uint32_t window;
    bool has_more;
    lms_bytes plain, words;
} state_record;

/* `rest` does not include the checksum. */
static bool take_record(lms_bytes *rest, state_record *record) {
    if (rest->size < RECORD_HEADER_BYTES) return false;
    uint32_t mark = lms_load32(rest->data);
    record->has_more = mark == MORE_MARK;
    record->owner = lms_load64(rest->data + 4);
    record->window = lms_load32(rest->data + 12);
    size_t plain = lms_load32(rest->data + 16);
    size_t start = RECORD_HEADER_BYTES + (record->has_more ? 4 : 0);
    if ((!record->has_more && mark != LAST_MARK) || !lms_fits(start, plain, rest->size))
        return false;
    size_t left = rest->size - start - plain;
    uint64_t words = record->has_more ? 4 * (uint64_t)lms_load32(rest->data + start - 4) : left;
    if (words > left || words % 4 || words / 4 > record->window) return false;
    record->plain = (lms_bytes){rest->data + start, plain};
    record->words = (lms_bytes){rest->data + start + plain, (size_t)words};
    *rest = (lms_bytes){record->words.data + record->words.size, left - record->words.size};
    return record->window <= LMS_MAX_WINDOW;
}

bool lms_saved_shape(lms_bytes saved, lms_state_shape *shape) {
    if (saved.size < 4 || saved.size > UINT32_MAX / 16) return false;
    saved.size -= 4;
    if (!lms_checksums_agree(lms_crc32(0, saved), lms_load32(saved.data + saved.size)))
        return false;
    *shape = (lms_state_shape){0, 0, false};
    for (state_record record; take_record(&saved, &record);) {
        if (!record.window && (record.has_more || shape->remembers)) break;
        shape->owner = record.owner;
        shape->remembers = record.window > 0;
        shape->size += record.plain.size + (shape->remembers ? sizeof(lms_history) : 0);
        if (!record.has_more) return true;
        if (record.plain.size % 8) break;
    }
    return false;
}

bool lms_state_load(lms_bytes saved, void *room, const lms_allocator *allocator) {
    bool is_whole = true;
    saved.size -= 4;
    for (state_record record; take_record(&saved, &record);) {
        lms_history *history = room;
        uint8_t *plain = record.window ? (uint8_t *)(history + 1) : room;
        memcpy(plain, record.plain.data, record.plain.size);
        room = plain + record.plain.size;
        if (!record.window) break;
        history->window = record.window;
        history->next = record.has_more ? (uint32_t)(sizeof *history + record.plain.size) : 0;
        for (size_t i = record.words.size / 4; i--;) {
            lms_remember(history, lms_entry32(record.words.data, i), 0, allocator);
        }
        is_whole &= !history->has_failed;
    }
    return is_whole;
}

lms_status lms_adopt(const lms_scorer *scorer, void *state, bool remembers) {
    if (remembers != scorer->states->remembers) return LMS_ERROR_STATE;
    const lms_history *last = state;
    while (remembers && last->next) last = lms_next_history(last);
    if ((size_t)((const uint8_t *)last - (uint8_t *)state) != scorer->last_history) {
        return LMS_ERROR_STATE;
    }
    return scorer->adopt ? scorer->adopt(scorer, state) : LMS_OK;
}
