/* Unicode's normal forms, by the algorithm of its annex 15 and the table's share of its data. */
#include "text/characters.h"

enum {
    SYLLABLES = 0xAC00,
    SYLLABLE_COUNT = 11172,
    LEADS = 0x1100,
    LEAD_COUNT = 19,
    VOWELS = 0x1161,
    VOWEL_COUNT = 21,
    TRAILS = 0x11A7, /* one before the first, since a syllable may have none */
    TRAIL_COUNT = 28,
    DEEPEST_COMPOSITION = 4,
    CLASS_SHIFT = 24
};

/* Characters that may act on each other, each with its combining class above CLASS_SHIFT. */
typedef LMS_VECTOR(uint32_t) character_cluster;

static uint32_t class_of(uint32_t item) { return item >> CLASS_SHIFT; }

/* The first composition that is not before this pair. */
static const lms_composition *composition_from(const lms_rules *rules, uint32_t first,
                                               uint32_t second) {
    size_t low = 0;
    for (size_t high = rules->compositions.count; low < high;) {
        size_t middle = low + (high - low) / 2;
        const lms_composition *pair = &rules->compositions.items[middle];
        if (pair->second < second || (pair->second == second && pair->first < first)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    bool is_found =
        low < rules->compositions.count && rules->compositions.items[low].second == second;
    return is_found ? &rules->compositions.items[low] : NULL;
}

/* The character that two make, or 0. */
static uint32_t composed(const lms_rules *rules, uint32_t first, uint32_t second) {
    if (first - LEADS < LEAD_COUNT && second - VOWELS < VOWEL_COUNT) {
        return SYLLABLES + ((first - LEADS) * VOWEL_COUNT + second - VOWELS) * TRAIL_COUNT;
    }
    if (first - SYLLABLES < SYLLABLE_COUNT && (first - SYLLABLES) % TRAIL_COUNT == 0 &&
        second - TRAILS - 1 < TRAIL_COUNT - 1) {
        return first + second - TRAILS;
    }
    const lms_composition *pair = composition_from(rules, first, second);
    return pair && pair->first == first ? pair->composed : 0;
}

/* Whether the form could change a character, or join it to the one before. */
static bool may_change(const lms_rules *rules, uint32_t code) {
    if (rules->settings & LMS_COMPOSES ? code - VOWELS < TRAILS + TRAIL_COUNT - VOWELS
                                       : code - SYLLABLES < SYLLABLE_COUNT) {
        return true;
    }
    if (code < 0x10000 && !(rules->changing_pages[code >> 9] >> (code >> 6 & 7) & 1)) return false;
    return lms_value_of(rules, LMS_COMBINING_CLASSES, code, 0) ||
           lms_value_of(rules, LMS_DECOMPOSITIONS, code, 0) || composition_from(rules, 0, code);
}

/* `parts` gets a character's parts, and has room for LMS_MOST_MAPPED. */
static int decompose(const lms_rules *rules, uint32_t code, uint32_t *parts) {
    uint32_t syllable = code - SYLLABLES;
    if (syllable < SYLLABLE_COUNT) {
        parts[0] = LEADS + syllable / (VOWEL_COUNT * TRAIL_COUNT);
        parts[1] = VOWELS + syllable / TRAIL_COUNT % VOWEL_COUNT;
        parts[2] = TRAILS + syllable % TRAIL_COUNT;
        return 2 + (parts[2] != TRAILS);
    }
    int count = lms_mapped(rules, LMS_DECOMPOSITIONS, code, parts);
    if (count >= 0) return count;
    uint32_t pair[LMS_MOST_MAPPED];
    parts[0] = code;
    for (count = 1; count <= DEEPEST_COMPOSITION; count++) {
        if (lms_mapped(rules, LMS_COMPOSITIONS, parts[0], pair) != 2) break;
        memmove(parts + 1, parts, (size_t)count * sizeof *parts);
        memcpy(parts, pair, 2 * sizeof *parts);
    }
    return count;
}

static bool add_decomposed(const lms_rules *rules, character_cluster *cluster, uint32_t code) {
    uint32_t parts[LMS_MOST_MAPPED];
    int count = decompose(rules, code, parts);
    for (int i = 0; i < count; i++) {
        uint32_t item = parts[i] | lms_value_of(rules, LMS_COMBINING_CLASSES, parts[i], 0)
                                       << CLASS_SHIFT;
        if (!LMS_APPEND(&rules->allocator, *cluster, item)) return false;
    }
    return true;
}

/* Sort marks by class, keeping their order within one. It takes a pass for each class that is
 * there, so a long run stays quick. */
static void sort_marks(uint32_t *marks, size_t count, uint32_t *spare) {
    size_t sorted = 0;
    for (uint32_t wanted = 0; sorted < count;) {
        uint32_t next = UINT32_MAX;
        for (size_t i = 0; i < count; i++) {
            if (class_of(marks[i]) == wanted) spare[sorted++] = marks[i];
            if (class_of(marks[i]) > wanted) next = LMS_MIN(next, class_of(marks[i]));
        }
        wanted = next;
    }
    memcpy(marks, spare, count * sizeof *marks);
}

static bool reorder(const lms_rules *rules, character_cluster *cluster) {
    for (size_t begin = 0, end = 0; begin < cluster->count; begin = ++end) {
        while (end < cluster->count && class_of(cluster->items[end])) end++;
        if (end - begin < 2) continue;
        if (!LMS_RESERVE(&rules->allocator, *cluster, end - begin)) return false;
        sort_marks(cluster->items + begin, end - begin, cluster->items + cluster->count);
    }
    return true;
}

static void compose(const lms_rules *rules, character_cluster *cluster) {
    uint32_t *items = cluster->items;
    uint32_t *starter = NULL;
    size_t kept = 0;
    for (size_t i = 0; i < cluster->count; i++) {
        uint32_t item = items[i];
        bool is_in_reach =
            starter && (starter == &items[kept - 1] || class_of(items[kept - 1]) < class_of(item));
        uint32_t both = is_in_reach ? composed(rules, *starter, item << 8 >> 8) : 0;
        if (both) {
            *starter = both;
            continue;
        }
        if (!class_of(item)) starter = &items[kept];
        items[kept++] = item;
    }
    cluster->count = kept;
}

/* Write the character at the text's start, and those after it that may change; return the rest. */
static lms_bytes write_cluster(const lms_rules *rules, lms_bytes text, character_cluster *cluster,
                               lms_buffer *out) {
    cluster->count = 0;
    bool has_room = add_decomposed(rules, cluster, lms_utf8_take(&text));
    for (lms_bytes rest = text; has_room && rest.size; text = rest) {
        uint32_t code = lms_utf8_take(&rest);
        if (!may_change(rules, code)) break;
        has_room = add_decomposed(rules, cluster, code);
    }
    if (!has_room || !reorder(rules, cluster)) out->has_failed = true;
    if (rules->settings & LMS_COMPOSES) compose(rules, cluster);
    for (size_t i = 0; i < cluster->count; i++) cluster->items[i] = cluster->items[i] << 8 >> 8;
    lms_write_characters(out, cluster->items, cluster->count);
    return text;
}

void lms_normalize(const lms_rules *rules, lms_bytes text, lms_buffer *out, lms_buffer *shifts) {
    character_cluster cluster = {NULL, 0, 0};
    const uint8_t *end = text.data + text.size;
    const uint8_t *unwritten = text.data;
    const uint8_t *previous = text.data;
    for (const uint8_t *at = text.data; rules->settings & LMS_NORMALIZES && at < end;) {
        while (end - at > 8 && !(lms_load64(at) & 0x8080808080808080U)) previous = (at += 8) - 1;
        lms_bytes rest = lms_between(at, end);
        if (*at < 0x80) {
            previous = at++;
        } else if (!may_change(rules, lms_utf8_take(&rest))) {
            previous = at;
            at = rest.data;
        } else {
            lms_write(out, lms_between(unwritten, previous));
            at = write_cluster(rules, lms_between(previous, end), &cluster, out).data;
            unwritten = previous = at;
            if (shifts) lms_write_span(shifts, (lms_span){(size_t)(at - text.data), out->size});
            if (out->has_failed) break;
        }
    }
    lms_write(out, lms_between(unwritten, end));
    lms_release(&rules->allocator, cluster.items);
}
