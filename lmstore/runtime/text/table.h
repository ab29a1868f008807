/* A model's text rules, opened from the table in its file. See formats/text.md. */
#ifndef LMS_TABLE_H
#define LMS_TABLE_H

#include "base/utf8.h"
#include "base/vector.h"
#include "text/buffer.h"

/* The bits of a table's settings. */
enum {
    LMS_NORMALIZES = 1,
    LMS_COMPOSES = 2,
    LMS_LOWERS = 4,
    LMS_TURKIC = 8,
    LMS_PROSE = 16,
    LMS_KEEPS_SPACING = 32, /* tokens are characters or pieces, so no spaces are put in */
    LMS_SPELLS = 64,        /* words are spelt in a recogniser's labels */
    LMS_ONE_CASE = 128,
    LMS_ALREADY_SPACED = 256,
    LMS_DOTTED_ORDINALS = 512,
    LMS_KNOWN_SETTINGS = 1023
};

/* A table's sections, by their numbers: the settings, maps of characters, and lists of strings. */
typedef enum lms_section {
    LMS_SETTINGS,
    LMS_DECOMPOSITIONS,
    LMS_COMPOSITIONS,
    LMS_COMBINING_CLASSES,
    LMS_CASING,
    LMS_LOWER_CASE,
    LMS_KINDS,
    LMS_FORMS,
    LMS_SPELLINGS,
    LMS_ABBREVIATIONS,
    LMS_PLAIN_WORDS,
    LMS_STARTERS,
    LMS_ELISIONS,
    LMS_PREFIXES,
    LMS_REPLACEMENTS,
    LMS_NUMBERS,
    LMS_SECTION_COUNT,
    LMS_FIRST_LIST = LMS_ABBREVIATIONS
} lms_section;

/* What a character is to prose. Those up to LMS_CAPITAL make words. */
typedef enum lms_character_kind {
    LMS_LETTER, /* of a script without case */
    LMS_SMALL,
    LMS_DIGIT,
    LMS_MARK,
    LMS_CAPITAL,  /* a table has it as LMS_SMALL, with a lower case */
    LMS_UNSPACED, /* a letter of a script that is written without spaces */
    LMS_SPACE,
    LMS_PUNCTUATION,
    LMS_OPENER,
    LMS_CLOSER,
    LMS_COMMA, /* or any other mark after which a sentence goes on */
    LMS_STOP,
    LMS_SYMBOL, /* one that is read aloud, such as % */
    LMS_PICTURE
} lms_character_kind;

enum { LMS_MOST_MAPPED = 18, LMS_NEAR_CHARACTERS = 0x800 };

/* Characters that map alike: each one from `first` to `last`, or every other. */
typedef struct lms_run {
    uint32_t first, last;
    uint32_t values; /* where its values start */
    uint8_t count;
    bool alternates;
    bool advances; /* the first value rises with the character */
} lms_run;

typedef struct lms_composition {
    uint32_t second, first, composed;
} lms_composition;

typedef struct lms_rules {
    uint32_t settings;
    lms_allocator allocator;
    lms_range sections[LMS_SECTION_COUNT]; /* among the runs, or among the entries */
    LMS_VECTOR(lms_run) runs;
    LMS_VECTOR(uint32_t) values;
    LMS_VECTOR(lms_bytes) entries;
    LMS_VECTOR(lms_composition) compositions; /* by their second and first characters */
    /* Two filters that spare most searches: a bit for each 64 characters that a normal form could
     * change, and for each ASCII byte, a bit for each length of word that could be replaced. */
    uint8_t changing_pages[128];
    uint32_t replaced_lengths[128];
    uint8_t near_kinds[LMS_NEAR_CHARACTERS];
    uint8_t ascii_spellings[128]; /* 0 unless it is one ASCII character */
} lms_rules;

/* Null on failure. The table's bytes must outlive the rules. */
LMS_SHARED lms_rules *lms_rules_open(lms_bytes table, const lms_allocator *allocator,
                                     lms_outcome *outcome);
LMS_SHARED void lms_rules_close(lms_rules *rules);

LMS_HOT bool lms_has_section(const lms_rules *rules, lms_section section) {
    return rules->sections[section].begin < rules->sections[section].end;
}

/* How many values a map has for a character, or -1 if it lacks it. `values` gets them, and has
 * room for LMS_MOST_MAPPED. */
LMS_SHARED int lms_mapped(const lms_rules *rules, lms_section map, uint32_t character,
                          uint32_t *values);

/* A character's first value in a map, or `otherwise`. */
LMS_SHARED uint32_t lms_value_of(const lms_rules *rules, lms_section map, uint32_t character,
                                 uint32_t otherwise);

/* Take the next field off an entry of a list. Fields end at a zero byte, and the first is a key. */
LMS_SHARED lms_bytes lms_take_field(lms_bytes *entry);

/* The entries of a list that have this key. */
LMS_SHARED lms_range lms_entries_of(const lms_rules *rules, lms_section list, lms_bytes key);

/* Whether a list has a key. `value`, unless it is null, then gets the field after that. */
LMS_SHARED bool lms_listed(const lms_rules *rules, lms_section list, lms_bytes key,
                           lms_bytes *value);

typedef struct lms_character {
    uint32_t code;
    uint8_t kind, size;
} lms_character;

LMS_SHARED lms_character_kind lms_kind_of(const lms_rules *rules, uint32_t character);
LMS_SHARED lms_character lms_wide_character_at(const lms_rules *rules, lms_bytes text);

/* The character at a place in prose. At the end it is a space of no size. */
LMS_HOT lms_character lms_character_at(const lms_rules *rules, const uint8_t *at,
                                       const uint8_t *end) {
    if (at >= end) return (lms_character){0, LMS_SPACE, 0};
    if (*at < 0x80) return (lms_character){*at, rules->near_kinds[*at], 1};
    return lms_wide_character_at(rules, lms_between(at, end));
}

#endif
