#include "words/vocabulary.h"

#include "base/allocation.h"

static bool fail_as_no_trie(lms_outcome *outcome) {
    return lms_fail(outcome, LMS_ERROR_DAMAGED, "vocabulary/trie", "is no trie of the words");
}

bool lms_vocabulary_trie(const lms_vocabulary *vocabulary, lms_marisa *trie) {
    return lms_marisa_open(trie, vocabulary->trie_bytes) && trie->key_count == vocabulary->size;
}

bool lms_vocabulary_open(lms_vocabulary *vocabulary, const lms_loader *loader,
                         lms_packed described) {
    static const char *const prefixes[] = {"vocabulary", NULL};
    lms_outcome *outcome = loader->outcome;
    lms_word_table *table = &vocabulary->table;
    lms_manifest_choice(outcome, described, "arrays", prefixes);
    vocabulary->size = (uint32_t)lms_manifest_whole(outcome, described, "size", 3, LMS_MOST_WORDS);
    table->size = (uint32_t)lms_manifest_whole(outcome, described, "hashed", 3, vocabulary->size);
    table->id_mask = (uint32_t)lms_low_mask(lms_bit_length(table->size));
    uint64_t id_list_bytes = 4 * (uint64_t)table->size;

    lms_bytes slots = lms_load_array(loader, lms_text("vocabulary/slots"), 4);
    lms_bytes spellings = lms_load_array(loader, lms_text("vocabulary/spellings"), 1);
    table->offsets = lms_load_array(loader, lms_text("vocabulary/offsets"), id_list_bytes + 4).data;
    table->slots = slots.data;
    table->slot_count = (uint32_t)LMS_MIN((uint64_t)slots.size / 4, (uint64_t)UINT32_MAX);
    table->spellings = spellings.data;
    table->spelling_bytes = spellings.size;

    vocabulary->id_bits = lms_bit_length(vocabulary->size);
    uint64_t id_bytes = (uint64_t)vocabulary->size * vocabulary->id_bits / 8 + 8;
    vocabulary->ids_by_key = lms_load_array(loader, lms_text("vocabulary/ids"), id_bytes).data;
    vocabulary->trie_bytes = lms_load_array(loader, lms_text("vocabulary/trie"), 1);
    if (table->size == vocabulary->size) {
        /* Leaving the trie unread saves a cold start several reads of the disk. */
        vocabulary->alphabetical =
            lms_load_array(loader, lms_text("vocabulary/alphabetical"), id_list_bytes).data;
    } else if (outcome->status == LMS_OK && !lms_vocabulary_trie(vocabulary, &vocabulary->trie)) {
        fail_as_no_trie(outcome);
    }
    return outcome->status == LMS_OK;
}

void lms_vocabulary_delegate(lms_vocabulary *vocabulary, const lms_word_methods *methods,
                             void *owner, uint32_t size) {
    static const uint8_t nothing[4] = {0};
    *vocabulary = (lms_vocabulary){.methods = methods, .owner = owner, .size = size};
    vocabulary->table = (lms_word_table){nothing, nothing, nothing, 0, 0, 0, 0};
}

void lms_vocabulary_close(lms_vocabulary *vocabulary, const lms_allocator *allocator) {
    lms_release(allocator, vocabulary->keys_by_id);
}

lms_status lms_vocabulary_prepare(lms_vocabulary *vocabulary, const lms_allocator *allocator,
                                  bool for_prefixes) {
    if (vocabulary->methods) return vocabulary->methods->prepare(vocabulary->owner, for_prefixes);
    if (vocabulary->alphabetical || vocabulary->keys_by_id) return LMS_OK;
    uint32_t *keys = lms_allocate_zeroed(allocator, 4 * (uint64_t)vocabulary->size);
    if (!keys) return LMS_ERROR_MEMORY;
    for (uint32_t key = 0; key < vocabulary->size; key++)
        keys[lms_id_of_key(vocabulary, key)] = key;
    vocabulary->keys_by_id = keys;
    return LMS_OK;
}

uint32_t lms_vocabulary_find_rare(const lms_vocabulary *vocabulary, lms_bytes word) {
    uint32_t key;
    if (vocabulary->methods) return vocabulary->methods->find(vocabulary->owner, word);
    if (vocabulary->alphabetical || !lms_marisa_find(&vocabulary->trie, word, &key)) {
        return LMS_MISSING;
    }
    return lms_id_of_key(vocabulary, key);
}

uint32_t lms_vocabulary_find(const lms_vocabulary *vocabulary, lms_bytes word) {
    uint64_t hash = lms_hash_bytes(word.data, word.size);
    uint32_t found = lms_probe(&vocabulary->table, word.data, word.size, hash);
    return found == LMS_MISSING ? lms_vocabulary_find_rare(vocabulary, word) : found;
}

size_t lms_vocabulary_spell(const lms_vocabulary *vocabulary, uint32_t word, uint8_t *buffer,
                            size_t capacity) {
    if (word < vocabulary->table.size) {
        return lms_copy_spelling(lms_spelling(&vocabulary->table, word), buffer, capacity);
    }
    if (word >= vocabulary->size) return 0;
    if (vocabulary->methods)
        return vocabulary->methods->spell(vocabulary->owner, word, buffer, capacity);
    uint32_t key = vocabulary->keys_by_id ? vocabulary->keys_by_id[word] : 0;
    while (key < vocabulary->size && lms_id_of_key(vocabulary, key) != word) key++;
    return key < vocabulary->size ? lms_marisa_spell(&vocabulary->trie, key, buffer, capacity) : 0;
}

typedef struct sampled_visits {
    uint32_t first, step;
    lms_word_visitor *visit;
    void *context;
} sampled_visits;

static bool visit_if_sampled(void *context, uint32_t id, lms_bytes spelling) {
    const sampled_visits *sample = context;
    if (id < sample->first || (id - sample->first) % sample->step) return true;
    return sample->visit(sample->context, id, spelling);
}

bool lms_vocabulary_visit(const lms_vocabulary *vocabulary, uint32_t first, uint32_t step,
                          lms_word_visitor *visit, void *context) {
    uint8_t buffer[LMS_MAX_WORD_BYTES];
    if (vocabulary->methods) {
        sampled_visits sample = {first, step, visit, context};
        return vocabulary->methods->visit(vocabulary->owner, visit_if_sampled, &sample);
    }
    for (uint32_t id = first; id < vocabulary->table.size; id += step) {
        if (!visit(context, id, lms_spelling(&vocabulary->table, id))) return false;
    }
    for (uint32_t key = 0; !vocabulary->alphabetical && key < vocabulary->size; key++) {
        uint32_t id = lms_id_of_key(vocabulary, key);
        if (id < LMS_MAX(first, vocabulary->table.size) || (id - first) % step) continue;
        size_t length = lms_marisa_spell(&vocabulary->trie, key, buffer, sizeof buffer);
        if (!visit(context, id, (lms_bytes){buffer, length})) return false;
    }
    return true;
}

LMS_HOT uint32_t alphabetical_id(const lms_vocabulary *vocabulary, uint32_t place) {
    return LMS_MIN(lms_entry32(vocabulary->alphabetical, place), vocabulary->size - 1);
}

/* Below 0, 0 or above 0, as the word comes before those with the prefix, is one, or comes after. */
static int compare_with_prefix(lms_bytes word, lms_bytes prefix) {
    size_t shared = LMS_MIN(word.size, prefix.size);
    int order = shared ? memcmp(word.data, prefix.data, shared) : 0;
    return order ? order : -(word.size < prefix.size);
}

/* The first place in the list whose word compares with the prefix as `least` or more. */
static uint32_t first_place(lms_listed_word *word_at, const void *list, uint32_t size,
                            lms_bytes prefix, int least) {
    uint32_t low = 0;
    uint32_t high = size;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (compare_with_prefix(word_at(list, middle), prefix) < least) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

lms_range lms_prefix_places(lms_listed_word *word_at, const void *list, uint32_t size,
                            lms_bytes prefix) {
    uint32_t first = first_place(word_at, list, size, prefix, 0);
    uint32_t end = first_place(word_at, list, size, prefix, 1);
    return (lms_range){first, LMS_MAX(first, end)};
}

static lms_bytes alphabetical_word(const void *list, uint32_t place) {
    const lms_vocabulary *vocabulary = list;
    return lms_spelling(&vocabulary->table, alphabetical_id(vocabulary, place));
}

size_t lms_vocabulary_starting_with(const lms_vocabulary *vocabulary, lms_bytes prefix,
                                    uint32_t *ids) {
    size_t count = 0;
    if (vocabulary->methods)
        return vocabulary->methods->starting_with(vocabulary->owner, prefix, ids);
    if (vocabulary->alphabetical) {
        lms_range found =
            lms_prefix_places(alphabetical_word, vocabulary, vocabulary->size, prefix);
        for (uint32_t place = found.begin; ids && place < found.end; place++) {
            *ids++ = alphabetical_id(vocabulary, place);
        }
        return found.end - found.begin;
    }
    const lms_marisa *trie = &vocabulary->trie;
    lms_range nodes = lms_marisa_subtree(trie, prefix);
    for (; nodes.begin < nodes.end; nodes = lms_marisa_children(trie, nodes)) {
        lms_range keys = lms_marisa_keys(trie, nodes);
        if (keys.end - keys.begin > vocabulary->size - count) break;
        for (uint32_t key = keys.begin; ids && key < keys.end; key++) {
            ids[count + key - keys.begin] = lms_id_of_key(vocabulary, key);
        }
        count += keys.end - keys.begin;
    }
    return count;
}

static bool hash_is_sound(const lms_vocabulary *vocabulary) {
    const lms_word_table *table = &vocabulary->table;
    lms_bytes before = {table->spellings, 0};
    /* A table of ours is at most half full, so a long run of slots is damage, and slow to probe. */
    for (uint32_t place = 0, run = 0; place < table->slot_count; place++) {
        run = lms_entry32(table->slots, place) ? run + 1 : 0;
        if (run > 1024) return false;
    }
    for (uint32_t word = 0; word < table->size; word++) {
        lms_bytes spelling = lms_spelling(table, word);
        if (spelling.size > LMS_MAX_WORD_BYTES) return false;
        if (lms_vocabulary_find(vocabulary, spelling) != word) return false;
    }
    for (uint32_t place = 0; vocabulary->alphabetical && place < table->size; place++) {
        lms_bytes spelling = alphabetical_word(vocabulary, place);
        if (compare_with_prefix(before, spelling) >= 0) return false;
        before = spelling;
    }
    return true;
}

typedef struct trie_check {
    lms_marisa trie;
    uint8_t spelling[LMS_MAX_WORD_BYTES];
    uint8_t seen[]; /* a bit for each id */
} trie_check;

static bool trie_is_sound(const lms_vocabulary *vocabulary, trie_check *check) {
    if (!lms_vocabulary_trie(vocabulary, &check->trie)) return false;
    for (uint32_t key = 0; key < vocabulary->size; key++) {
        uint32_t found;
        uint32_t id = lms_id_of_key(vocabulary, key);
        lms_bytes word = {check->spelling, 0};
        word.size = lms_marisa_spell(&check->trie, key, check->spelling, sizeof check->spelling);
        if (!word.size || !lms_marisa_find(&check->trie, word, &found) || found != key)
            return false;
        if (lms_vocabulary_find(vocabulary, word) != id || check->seen[id / 8] >> id % 8 & 1) {
            return false;
        }
        check->seen[id / 8] |= (uint8_t)(1 << id % 8);
    }
    return true;
}

bool lms_vocabulary_verify(const lms_vocabulary *vocabulary, const lms_allocator *allocator,
                           lms_outcome *outcome) {
    if (!hash_is_sound(vocabulary)) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "a word's spelling", "does not lead to its id");
    }
    trie_check *check = lms_allocate_zeroed(allocator, sizeof *check + vocabulary->size / 8 + 1);
    if (!check) return lms_fail_for_memory(outcome);
    bool is_sound = trie_is_sound(vocabulary, check);
    lms_release(allocator, check);
    return is_sound || fail_as_no_trie(outcome);
}
