/* Work out the bonus for every start of a phrase.
 *
 * The list says that a share of what is spoken is its phrases. By Bayes' rule, a text that starts
 * some of them is then 1 + listed / expected times as likely as the recogniser thought, where
 * `listed` is those phrases' part of the share. So a common start gains little, a rare one much,
 * and each gains less the longer the list is. */
#include "base/logarithms.h"
#include "bias/bias.h"

/* These were chosen with whisper-tiny and -base, on the benchmark's dev clips. The phrases share
 * LISTED_SHARE with ABSENT_PHRASES that are not there, which keeps a short list within bounds. */
#define LISTED_SHARE 0.7F
#define ABSENT_PHRASES 20.0F
/* No spelling is taken to be rarer than this. */
#define LEAST_EXPECTED 1e-6F
/* The most that a phrase of weight 1 multiplies a text's odds by. With more, a beam search that
 * divides scores by their lengths would rather stop after a hotword than go on. */
#define MOST_GAIN 150.0F
/* A phrase's words belong together, so each makes the next this many times as likely. */
#define AFFINITY 30.0F
/* A phrase counts for UNUSUAL_CUT at a first piece that the tokenizer would not give it. A short
 * list has few such pieces to do harm with, so it counts for more. */
#define UNUSUAL_CUT 0.05F
/* A first piece gains up to this much less: if greedy decoding takes it in error, a word is lost.
 */
#define OPENING_RISK 1.0F
/* A recogniser has seen each word cut in one way, so it is far too sure that "Marivau" has no "x".
 * A word is held by HOLD_FACTOR times the evidence for it beyond HOLD_DOUBT, up to MOST_HOLD. */
#define HOLD_FACTOR 2.0F
#define HOLD_DOUBT 1.5F
#define MOST_HOLD 14.0F

/* All that is needed only while the bonuses are worked out. */
typedef struct bias_builder {
    lms_bias *bias;
    const lms_bias_options *options;
    bias_expectations expectations;
    bias_cutter cutter;
    lms_strings phrases; /* folded */
    lms_buffer capitals; /* a byte for each of `phrases` */
    struct node_odds {
        float expected, listed;
        float listed_as_opening[2]; /* as in bias_node */
        float weight;               /* of the phrase that ends here */
    } * odds;
} bias_builder;

/* The cube lets weights from 0.5 to 3, which suit the CTC decoder too, cover a wide range. */
static float share_for(float weight) { return weight * weight * weight; }

static bool is_spelt(const lms_bias *bias, lms_bytes phrase) {
    for (size_t i = 0; i < phrase.size; i++) {
        if (phrase.data[i] != ' ' && !bias->has_byte[phrase.data[i]]) return false;
    }
    return true;
}

static bool fold_phrases(bias_builder *builder, const char *const *phrases, size_t count) {
    const lms_allocator *allocator = &builder->bias->allocator;
    lms_buffer folded;
    lms_buffer_open(&folded, allocator);
    bool has_room = true;
    for (uint32_t i = 0; has_room && i < count; i++) {
        folded.size = 0;
        lms_write_folded(lms_text(phrases[i]), &folded, &builder->capitals);
        if (!is_spelt(builder->bias, lms_written(&folded))) {
            if (builder->options->unspelt) builder->options->unspelt[i] = 1;
            builder->capitals.size = LMS_MIN(builder->capitals.size, builder->phrases.bytes.count);
        } else if (folded.size) {
            has_room = lms_strings_add(&builder->phrases, allocator, lms_written(&folded), i);
        }
    }
    return lms_buffer_close(&folded) && has_room && !builder->capitals.has_failed;
}

static const uint8_t *capitals_of(const bias_builder *builder, const lms_string *phrase) {
    return builder->capitals.data + (phrase->data - builder->phrases.bytes.items);
}

/* Note along a phrase's path how likely each start is, and what capitals it has. */
static uint32_t trace_phrase(bias_builder *builder, const lms_string *phrase) {
    lms_bias *bias = builder->bias;
    bias_spelling word = {0};
    float expected = 1;
    float earlier_words = 1;
    uint32_t node = 0;
    uint32_t capitals = 0;
    for (uint32_t i = 0; i < phrase->size; i++) {
        uint8_t byte = phrase->data[i];
        if (byte == ' ') {
            earlier_words = expected * AFFINITY;
            word = (bias_spelling){0};
        } else {
            lms_spell_on(&builder->expectations, &word, byte);
            expected = LMS_MIN(expected, earlier_words * word.probability);
        }
        node = lms_byte_trie_child(&bias->phrases, node, byte);
        builder->odds[node].expected = expected;
        capitals = capitals << 1 | capitals_of(builder, phrase)[i];
        bias->nodes[node].capitals &= (uint16_t)capitals;
    }
    return node;
}

/* How many bytes of a phrase its first piece has, if the recogniser writes it in that case. */
static uint32_t opening_size(const bias_builder *builder, const lms_string *phrase,
                             bool is_capitalised) {
    const lms_bias *bias = builder->bias;
    uint8_t word[40] = {' '};
    size_t size = 1;
    lms_bytes rest = {phrase->data, phrase->size};
    bool is_unspaced = false;
    while (rest.size && *rest.data != ' ' && size + 4 <= sizeof word) {
        uint32_t character = lms_utf8_take(&rest);
        bool is_capital =
            size == 1 ? is_capitalised : capitals_of(builder, phrase)[rest.data - phrase->data - 1];
        if (!bias->has_small_letters || (is_capital && bias->has_capitals))
            character = lms_other_case(character);
        is_unspaced |= size == 1 && lms_is_unspaced(character);
        size += lms_utf8_put(character, word + size);
    }
    uint32_t cut = lms_first_cut(&builder->cutter, lms_between(word + is_unspaced, word + size));
    return LMS_MIN(cut - !is_unspaced, phrase->size);
}

static void add_penalty(const bias_builder *builder, const lms_string *phrase, float weight) {
    lms_bias *bias = builder->bias;
    bias_node *end =
        &bias->nodes[lms_byte_trie_walk(&bias->phrases, 0, phrase->data, phrase->size)];
    end->penalty = LMS_MIN(end->penalty, builder->options->strength * LMS_BIAS_PENALTY * weight);
    for (uint32_t i = 0; i < phrase->size; i++) {
        unsigned earlier = i ? end->penalised_capitals : 0;
        end->penalised_capitals = (uint16_t)(earlier << 1 | capitals_of(builder, phrase)[i]);
    }
}

/* Of the weights of a phrase that is listed again, the greatest holds. */
static void add_phrase(bias_builder *builder, const lms_string *phrase) {
    const float *weights = builder->options->weights;
    float weight = weights ? weights[phrase->number] : 1;
    if (weight < 0) add_penalty(builder, phrase, weight);
    if (weight <= 0) return;
    struct node_odds *end = &builder->odds[trace_phrase(builder, phrase)];
    if (weight <= end->weight) return;
    float added = share_for(weight) - share_for(end->weight);
    end->weight = weight;
    for (size_t is_capitalised = 0; is_capitalised < 2; is_capitalised++) {
        uint32_t size = opening_size(builder, phrase, is_capitalised);
        uint32_t node = lms_byte_trie_walk(&builder->bias->phrases, 0, phrase->data, size);
        builder->odds[node].listed_as_opening[is_capitalised] += added;
    }
}

static float evidence_in(float ratio) { return lms_natural_log(1 + LMS_MAX(ratio, 0)); }

static float less_the_risk(float evidence) {
    return evidence * evidence / (evidence + OPENING_RISK);
}

/* A bonus is capped, but here the evidence counts in full. */
static float hold_for(float listed, float expected) {
    float evidence = evidence_in(listed / (expected + 1e-9F));
    return LMS_MIN(HOLD_FACTOR * LMS_MAX(evidence - HOLD_DOUBT, 0), MOST_HOLD);
}

static void set_bonuses(const bias_builder *builder) {
    const lms_byte_trie *trie = &builder->bias->phrases;
    float length = ABSENT_PHRASES;
    for (uint32_t node = trie->node_count; node--;) {
        struct node_odds *odds = &builder->odds[node];
        odds->listed = share_for(odds->weight);
        length += LMS_MIN(odds->listed, 1);
        for (uint32_t child = trie->children[node]; child < trie->children[node + 1]; child++) {
            odds->listed += builder->odds[child].listed;
            builder->bias->nodes[node].has_longer |= builder->odds[child].listed > 0;
        }
    }
    float strength = builder->options->strength;
    float each = LISTED_SHARE / length;
    float unusual = LMS_MIN(UNUSUAL_CUT + ABSENT_PHRASES / length, 1);
    for (uint32_t number = 1; number < trie->node_count; number++) {
        const struct node_odds *odds = &builder->odds[number];
        bias_node *node = &builder->bias->nodes[number];
        float unit = each / (odds->expected + LEAST_EXPECTED + each / MOST_GAIN);
        node->so_far = strength * evidence_in(unit * odds->listed);
        for (size_t i = 0; i < 2; i++) {
            float listed = unusual * odds->listed + (1 - unusual) * odds->listed_as_opening[i];
            node->opening[i] = strength * less_the_risk(evidence_in(unit * listed));
        }
        node->whole = strength * evidence_in(unit * share_for(odds->weight));
        node->hold =
            odds->weight > 0 ? 0 : strength * hold_for(each * odds->listed, odds->expected);
    }
}

bool lms_build_phrases(lms_bias *bias, const char *const *phrases, size_t count,
                       const lms_bias_options *options) {
    const lms_allocator *allocator = &bias->allocator;
    bias_builder builder;
    memset(&builder, 0, sizeof builder);
    builder.bias = bias;
    builder.options = options;
    lms_buffer_open(&builder.capitals, allocator);
    if (lms_expectations_open(&builder.expectations, bias) &&
        lms_cutter_open(&builder.cutter, bias) && fold_phrases(&builder, phrases, count) &&
        lms_byte_trie_build(&bias->phrases, &builder.phrases, allocator)) {
        uint64_t nodes = bias->phrases.node_count;
        bias->nodes = lms_allocate_zeroed(allocator, nodes * sizeof *bias->nodes);
        builder.odds = lms_allocate_zeroed(allocator, nodes * sizeof *builder.odds);
    }
    bool is_built = bias->nodes && builder.odds;
    if (is_built) {
        uint16_t capitals = bias->has_small_letters && bias->has_capitals ? UINT16_MAX : 0;
        for (uint32_t i = 0; i < bias->phrases.node_count; i++) bias->nodes[i].capitals = capitals;
        for (size_t i = 0; i < builder.phrases.list.count; i++)
            add_phrase(&builder, &builder.phrases.list.items[i]);
        set_bonuses(&builder);
    }
    lms_release(allocator, builder.odds);
    lms_buffer_close(&builder.capitals);
    lms_strings_close(&builder.phrases, allocator);
    lms_cutter_close(&builder.cutter, bias);
    lms_expectations_close(&builder.expectations, bias);
    return is_built;
}
