/* The words of a KenLM file. A word's id is found by its hash alone, and the spellings are a list
 * at the end of the file, which some files lack. */
#include "base/allocation.h"
#include "kenlm/kenlm.h"

#ifndef LMS_NO_KENLM

static const char *const special_spellings[] = {"<unk>", "<s>", "</s>"};

/* MurmurHash64A, with the seed 0. */
LMS_HOT uint64_t murmur_hash(lms_bytes word) {
    const uint64_t multiplier = 0xC6A4A7935BD1E995U;
    uint64_t hash = word.size * multiplier;
    for (; word.size >= 8; word.data += 8, word.size -= 8) {
        uint64_t block = lms_load64(word.data) * multiplier;
        hash = (hash ^ (block ^ block >> 47) * multiplier) * multiplier;
    }
    if (word.size) hash = (hash ^ lms_load_short(word.data, word.size)) * multiplier;
    hash = (hash ^ hash >> 47) * multiplier;
    return hash ^ hash >> 47;
}

/* A trie's hashes are sorted and evenly spread, so the gap between two of them says how many
 * places lie between. */
LMS_HOT uint32_t find_among_sorted(const lms_kenlm_level *hashes, uint64_t hash) {
    int64_t count = (int64_t)hashes->places;
    int64_t begin = 0;
    int64_t end = count;
    int64_t place = (int64_t)((hash >> 32) * hashes->places >> 32);
    while (begin < end) {
        place = LMS_MIN(LMS_MAX(place, begin), end - 1);
        uint64_t seen = lms_load64(lms_kenlm_record(hashes, (uint64_t)place));
        if (seen == hash) return (uint32_t)place + 1;
        begin = seen < hash ? place + 1 : begin;
        end = seen < hash ? end : place;
        place += ((int64_t)(hash >> 32) - (int64_t)(seen >> 32)) * count / ((int64_t)1 << 32);
    }
    return 0;
}

/* A word that the ARPA file listed twice has neighbouring ids. Returns the other one, or 0. */
LMS_HOT uint32_t sorted_twin(const lms_kenlm_level *hashes, uint32_t id) {
    const uint8_t *hash = lms_kenlm_record(hashes, id - 1);
    if (id > 1 && lms_load64(hash - 8) == lms_load64(hash)) return id - 1;
    return id < hashes->places && lms_load64(hash + 8) == lms_load64(hash) ? id + 1 : 0;
}

static bool has_ngrams(const lms_kenlm *kenlm, uint32_t id) {
    lms_kenlm_lookup unigram;
    lms_kenlm_root(kenlm, id, &unigram);
    return unigram.goes_on;
}

/* The id in the first bucket with this hash, from `*place` on; or 0. */
LMS_HOT uint32_t probe_for_id(const lms_kenlm *kenlm, uint64_t hash, uint64_t *place) {
    const lms_kenlm_level *hashes = &kenlm->hashes;
    *place = lms_kenlm_probe(hashes, hash, *place);
    uint32_t id = *place < hashes->places ? lms_load32(lms_kenlm_record(hashes, *place) + 8) : 0;
    return id < kenlm->file_words ? id : 0;
}

uint32_t lms_kenlm_file_id_of(const lms_kenlm *kenlm, lms_bytes word) {
    const lms_kenlm_level *hashes = &kenlm->hashes;
    uint64_t hash = murmur_hash(word);
    if (!lms_kenlm_is_trie(kenlm)) {
        uint64_t place = lms_kenlm_home(hashes, hash);
        return probe_for_id(kenlm, hash, &place);
    }
    uint32_t id = find_among_sorted(hashes, hash);
    uint32_t twin = id ? sorted_twin(hashes, id) : 0;
    /* KenLM gave the n-grams to the one that its own search finds. */
    return twin && has_ngrams(kenlm, twin) ? twin : id;
}

static uint32_t second_end(const lms_kenlm *kenlm) {
    const lms_kenlm_level *hashes = &kenlm->hashes;
    if (lms_kenlm_is_trie(kenlm)) return sorted_twin(hashes, kenlm->special_ids[LMS_EOS]);
    uint64_t hash = murmur_hash(lms_text(special_spellings[LMS_EOS]));
    uint64_t place = lms_kenlm_home(hashes, hash);
    probe_for_id(kenlm, hash, &place);
    place = (place + 1) % hashes->places;
    return probe_for_id(kenlm, hash, &place);
}

/* Where </s> is listed twice, one is a copy of the line of <s>. A trie gets the other's value. */
static void choose_end_logprob(lms_kenlm *kenlm) {
    uint32_t end = kenlm->special_ids[LMS_EOS];
    uint32_t spare = end ? second_end(kenlm) : 0;
    lms_kenlm_lookup start;
    lms_kenlm_lookup chosen;
    lms_kenlm_root(kenlm, kenlm->special_ids[LMS_BOS], &start);
    lms_kenlm_root(kenlm, end, &chosen);
    kenlm->spare_end = spare && spare != end ? spare : UINT32_MAX;
    if (spare && lms_kenlm_is_trie(kenlm) &&
        (chosen.logprob == 0 || chosen.logprob == start.logprob)) {
        lms_kenlm_root(kenlm, spare, &chosen);
    }
    kenlm->end_logprob = chosen.logprob;
}

void lms_kenlm_find_special_words(lms_kenlm *kenlm) {
    uint32_t start = lms_kenlm_file_id_of(kenlm, lms_text(special_spellings[LMS_BOS]));
    uint32_t end = lms_kenlm_file_id_of(kenlm, lms_text(special_spellings[LMS_EOS]));
    if (end == start) end = 0;
    kenlm->special_ids[LMS_BOS] = start;
    kenlm->special_ids[LMS_EOS] = end;
    kenlm->scorer.vocabulary_size = kenlm->file_words + !start + !end;
    choose_end_logprob(kenlm);
    start = start ? start : UINT32_MAX;
    end = end ? end : UINT32_MAX;
    kenlm->skipped[0] = LMS_MIN(start, end);
    kenlm->skipped[1] = LMS_MAX(start, end);
}

static uint32_t kenlm_find(const void *owner, lms_bytes word) {
    const lms_kenlm *kenlm = owner;
    uint32_t id = lms_kenlm_file_id_of(kenlm, word);
    if (id && id != kenlm->skipped[0] && id != kenlm->skipped[1]) {
        return id + LMS_EOS - (id > kenlm->skipped[0]) - (id > kenlm->skipped[1]);
    }
    for (uint32_t special = 0; special <= LMS_EOS; special++) {
        if (lms_same(word, lms_text(special_spellings[special]))) return special;
    }
    return LMS_MISSING;
}

/* The spelling that starts at *start, which then moves to the next. Empty past the list's end. */
static lms_bytes next_spelling(const lms_kenlm *kenlm, uint32_t *start) {
    lms_bytes list = kenlm->spellings;
    const uint8_t *zero =
        *start < list.size ? memchr(list.data + *start, 0, list.size - *start) : NULL;
    if (!zero) {
        *start = (uint32_t)list.size;
        return lms_text("");
    }
    lms_bytes spelling = {list.data + *start, (size_t)(zero - list.data) - *start};
    *start += (uint32_t)spelling.size + 1;
    return spelling;
}

static size_t kenlm_spell(const void *owner, uint32_t word, uint8_t *buffer, size_t capacity) {
    const lms_kenlm *kenlm = owner;
    if (word <= LMS_EOS)
        return lms_copy_spelling(lms_text(special_spellings[word]), buffer, capacity);
    uint32_t id = lms_kenlm_file_id(kenlm, word);
    uint32_t start = kenlm->starts ? kenlm->starts[id] : 0;
    for (; !kenlm->starts && id && start < kenlm->spellings.size; id--)
        next_spelling(kenlm, &start);
    return lms_copy_spelling(next_spelling(kenlm, &start), buffer, capacity);
}

static bool kenlm_visit(const void *owner, lms_word_visitor *visit, void *context) {
    const lms_kenlm *kenlm = owner;
    uint32_t word = 0;
    for (; word <= LMS_EOS; word++) {
        if (!visit(context, word, lms_text(special_spellings[word]))) return false;
    }
    for (uint32_t id = 0, start = 0; id < kenlm->file_words; id++) {
        lms_bytes spelling = next_spelling(kenlm, &start);
        if (!id || id == kenlm->skipped[0] || id == kenlm->skipped[1]) continue;
        if (!visit(context, word++, spelling)) return false;
    }
    return true;
}

typedef struct prefix_scan {
    lms_bytes prefix;
    uint32_t *ids;
    size_t count;
} prefix_scan;

static bool scan_for_prefix(void *context, uint32_t word, lms_bytes spelling) {
    prefix_scan *scan = context;
    spelling.size = LMS_MIN(spelling.size, scan->prefix.size);
    if (!lms_same(spelling, scan->prefix)) return true;
    if (scan->ids) scan->ids[scan->count] = word;
    scan->count++;
    return true;
}

static lms_bytes listed_spelling(const void *list, uint32_t place) {
    const lms_string *word = (const lms_string *)list + place;
    return (lms_bytes){word->data, word->size};
}

static size_t kenlm_starting_with(const void *owner, lms_bytes prefix, uint32_t *ids) {
    const lms_kenlm *kenlm = owner;
    const lms_string *list = kenlm->alphabetical;
    if (!list) {
        prefix_scan scan = {prefix, ids, 0};
        kenlm_visit(owner, scan_for_prefix, &scan);
        return scan.count;
    }
    lms_range found =
        lms_prefix_places(listed_spelling, list, kenlm->scorer.vocabulary_size, prefix);
    for (uint32_t place = found.begin; ids && place < found.end; place++)
        *ids++ = list[place].number;
    return found.end - found.begin;
}

static bool list_word(void *list, uint32_t word, lms_bytes spelling) {
    ((lms_string *)list)[word] = (lms_string){spelling.data, (uint32_t)spelling.size, word};
    return true;
}

static lms_status kenlm_prepare(void *owner, bool for_prefixes) {
    lms_kenlm *kenlm = owner;
    const lms_allocator *allocator = &kenlm->scorer.allocator;
    if (!kenlm->spellings.size) return LMS_OK;
    if (!kenlm->starts) {
        uint32_t *starts = lms_allocate(allocator, 4 * (uint64_t)kenlm->file_words);
        if (!starts) return LMS_ERROR_MEMORY;
        for (uint32_t id = 0, start = 0; id < kenlm->file_words; id++) {
            starts[id] = start;
            next_spelling(kenlm, &start);
        }
        kenlm->starts = starts;
    }
    if (for_prefixes && !kenlm->alphabetical) {
        uint32_t size = kenlm->scorer.vocabulary_size;
        lms_string *list = lms_allocate(allocator, (uint64_t)size * sizeof *list);
        if (!list) return LMS_ERROR_MEMORY;
        kenlm_visit(owner, list_word, list);
        lms_strings_sort(list, size);
        kenlm->alphabetical = list;
    }
    return LMS_OK;
}

const lms_word_methods *lms_kenlm_word_methods(void) {
    static const lms_word_methods methods = {kenlm_find, kenlm_spell, kenlm_visit,
                                             kenlm_starting_with, kenlm_prepare};
    return &methods;
}

#endif
