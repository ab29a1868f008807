/* Open a recipe's components from their descriptions, and keep all that they need. */
#include "recipes/recipe.h"

#ifndef LMS_NO_RECIPES

/* Each level takes up to 3 kB of stack in a query. Training stops at half as many. */
enum { MOST_NESTING = 32 };

bool lms_is_sound(const lms_opening *opening) { return opening->loader->outcome->status == LMS_OK; }

bool lms_require(const lms_opening *opening, bool condition) {
    if (condition) return lms_is_sound(opening);
    return lms_fail(opening->loader->outcome, LMS_ERROR_DAMAGED, "its manifest",
                    "does not fit its arrays");
}

bool lms_has_key(const lms_opening *opening, const char *key) {
    return lms_packed_get(opening->described, key).type != LMS_PACKED_INVALID;
}

uint32_t lms_whole_for(const lms_opening *opening, const char *key, uint32_t low, uint32_t high) {
    return (uint32_t)lms_manifest_whole(opening->loader->outcome, opening->described, key, low,
                                        high);
}

lms_packed lms_list_for(const lms_opening *opening, const char *key, size_t most) {
    lms_outcome *outcome = opening->loader->outcome;
    lms_packed list = lms_manifest_value(outcome, opening->described, key, LMS_PACKED_LIST);
    if (list.number > most) list.number = lms_manifest_refuse(outcome, key);
    return list;
}

double lms_real_in(const lms_opening *opening, lms_packed value, const char *key) {
    double real = value.type == LMS_PACKED_WHOLE ? (double)value.number : -1;
    if (value.type == LMS_PACKED_FLOAT32) real = lms_as_float((uint32_t)value.number);
    if (value.type == LMS_PACKED_FLOAT64) memcpy(&real, &value.number, sizeof real);
    if (real >= 0 && real <= DBL_MAX) return real;
    lms_manifest_refuse(opening->loader->outcome, key);
    return 1;
}

static lms_packed array_for(const lms_opening *opening, const char *key) {
    return lms_manifest_value(opening->loader->outcome, opening->described, key, LMS_PACKED_MAP);
}

uint32_t lms_length_for(const lms_opening *opening, const char *key, uint32_t most) {
    return (uint32_t)lms_manifest_whole(opening->loader->outcome, array_for(opening, key), "length",
                                        1, most);
}

static lms_bytes array_named_by(const lms_opening *opening, lms_packed array, const char *suffix,
                                uint64_t least_size) {
    lms_name name = {0, {0}};
    lms_outcome *outcome = opening->loader->outcome;
    lms_name_append(&name, lms_manifest_value(outcome, array, "array", LMS_PACKED_STRING).body);
    lms_name_append(&name, lms_text(suffix));
    return lms_load_array(opening->loader, (lms_bytes){name.data, name.size}, least_size);
}

lms_numbers lms_numbers_for(const lms_opening *opening, const char *key, uint64_t length) {
    lms_packed array = array_for(opening, key);
    lms_numbers numbers;
    numbers.most =
        (uint32_t)lms_manifest_whole(opening->loader->outcome, array, "most", 0, UINT32_MAX);
    numbers.bits = lms_bit_length(numbers.most);
    numbers.data = array_named_by(opening, array, "", length * numbers.bits / 8 + 8).data;
    return numbers;
}

lms_values lms_values_for(const lms_opening *opening, const char *key, uint64_t length) {
    lms_packed array = array_for(opening, key);
    unsigned bits = (unsigned)lms_manifest_whole(opening->loader->outcome, array, "bits", 0, 32);
    lms_values values = {array_named_by(opening, array, "", length * bits / 8 + 8).data,
                         {NULL, 0, bits}};
    if (bits == 32) return values;
    lms_bytes codebook = array_named_by(opening, array, "-values", 4);
    values.codebook.values = codebook.data;
    values.codebook.last = (uint32_t)LMS_MIN((uint64_t)codebook.size / 4 - 1, (uint64_t)UINT32_MAX);
    return values;
}

void *lms_memory_for(const lms_opening *opening, uint64_t size) {
    lms_recipe *recipe = opening->recipe;
    const lms_allocator *allocator = &recipe->scorer.allocator;
    if (!lms_is_sound(opening)) return NULL;
    void *memory = lms_allocate_zeroed(allocator, size);
    if (memory && LMS_APPEND(allocator, recipe->memory, memory)) return memory;
    lms_release(allocator, memory);
    lms_fail_for_memory(opening->loader->outcome);
    return NULL;
}

lms_trie *lms_trie_in(const lms_opening *opening, lms_packed described, uint32_t depth,
                      uint64_t symbols) {
    lms_recipe *recipe = opening->recipe;
    lms_trie *trie = lms_memory_for(opening, sizeof *trie);
    if (!trie) return NULL;
    /* NOLINTNEXTLINE(bugprone-sizeof-expression) */
    if (!LMS_APPEND(&recipe->scorer.allocator, recipe->tries, trie)) {
        lms_fail_for_memory(opening->loader->outcome);
    } else if (lms_trie_open(trie, opening->loader, described)) {
        lms_require(opening, trie->scorer.vocabulary_size == symbols &&
                                 (!depth || trie->scorer.order == depth));
    }
    return lms_is_sound(opening) ? trie : NULL;
}

lms_view lms_view_by(const lms_opening *opening, lms_numbers tags) {
    lms_recipe *recipe = opening->recipe;
    if (recipe->lane_count == LMS_MOST_LANES) return (lms_view){tags, 0};
    recipe->lanes[recipe->lane_count++] = tags;
    return (lms_view){tags, recipe->lane_count};
}

static const lms_kind *kind_of(lms_packed described) {
    static const lms_kind *(*const kinds[])(void) = {
        lms_ngram_kind,        lms_chain_kind,   lms_aggregate_kind, lms_mixed_order_kind,
        lms_backoff_kind,      lms_mixture_kind, lms_cache_kind,     lms_class_cache_kind,
        lms_associations_kind, lms_domains_kind};
    lms_packed name = lms_packed_get(described, "kind");
    for (size_t i = 0; name.type == LMS_PACKED_STRING && i < sizeof kinds / sizeof *kinds; i++) {
        if (lms_same(name.body, lms_text(kinds[i]()->name))) return kinds[i]();
    }
    return NULL;
}

static void add_part(lms_component *whole, lms_component *part) {
    whole->base = part;
    whole->state_size += part->state_size;
    whole->reach = LMS_MAX(whole->reach, part->reach);
    whole->window = LMS_MAX(whole->window, part->window);
    whole->order = LMS_MAX(whole->order, part->order);
}

lms_component *lms_component_in(const lms_opening *opening, lms_packed described,
                                lms_component *whole) {
    lms_outcome *outcome = opening->loader->outcome;
    lms_opening inner = {opening->loader, opening->recipe, described, opening->depth + 1};
    const lms_kind *kind = kind_of(described);
    if (!kind) lms_manifest_refuse(outcome, "kind");
    if (inner.depth > MOST_NESTING ||
        opening->recipe->components.count + inner.depth > LMS_MOST_COMPONENTS) {
        lms_fail(outcome, LMS_ERROR_UNSUPPORTED, "the recipe",
                 "has too many components, or nests them too deeply");
    }
    lms_component *component = kind ? lms_memory_for(opening, kind->size) : NULL;
    if (!component) return NULL;
    component->kind = kind;
    component->allocator = &opening->recipe->scorer.allocator;
    component->vocabulary_size = opening->recipe->scorer.vocabulary_size;
    component->order = 1;
    /* No kind has both parts and a state of its own. */
    component->state_at = whole ? whole->state_at + whole->state_size : 0;
    kind->open(component, &inner);
    /* NOLINTNEXTLINE(bugprone-sizeof-expression) */
    if (!LMS_APPEND(component->allocator, opening->recipe->components, component)) {
        lms_fail_for_memory(outcome);
    }
    if (component->state_at + component->state_size > LMS_MOST_COMPONENT_STATE) {
        lms_fail(outcome, LMS_ERROR_UNSUPPORTED, "the recipe's n-grams",
                 "need over 4096 bytes of state");
    }
    if (!lms_is_sound(opening)) return NULL;
    if (whole) add_part(whole, component);
    return component;
}

lms_recipe *lms_recipe_open(const lms_loader *loader, lms_packed root, uint32_t vocabulary_size) {
    lms_recipe *recipe = lms_allocate_zeroed(&loader->allocator, sizeof *recipe);
    if (!recipe) {
        lms_fail_for_memory(loader->outcome);
        return NULL;
    }
    lms_opening opening = {loader, recipe, root, 0};
    recipe->scorer.allocator = loader->allocator;
    recipe->scorer.vocabulary_size = vocabulary_size;
    recipe->root = lms_component_in(&opening, root, NULL);
    if (!recipe->root) {
        lms_recipe_close(recipe);
        return NULL;
    }
    lms_recipe_set_methods(recipe);
    return recipe;
}

void lms_recipe_close(lms_recipe *recipe) {
    if (!recipe) return;
    lms_allocator allocator = recipe->scorer.allocator;
    for (size_t i = 0; i < recipe->tries.count; i++) lms_trie_close(recipe->tries.items[i]);
    for (size_t i = 0; i < recipe->memory.count; i++)
        lms_release(&allocator, recipe->memory.items[i]);
    lms_release(&allocator, (void *)recipe->components.items);
    lms_release(&allocator, (void *)recipe->tries.items);
    lms_release(&allocator, (void *)recipe->memory.items);
    lms_release(&allocator, recipe);
}

lms_status lms_recipe_prepare(lms_recipe *recipe) {
    lms_status status = LMS_OK;
    for (size_t i = 0; i < recipe->components.count; i++) {
        lms_component *component = recipe->components.items[i];
        if (component->kind->prepare) component->kind->prepare(component);
    }
    for (size_t i = 0; status == LMS_OK && i < recipe->tries.count; i++) {
        lms_trie *trie = recipe->tries.items[i];
        status = lms_trie_prepare(trie);
    }
    return status;
}

bool lms_recipe_verify(const lms_recipe *recipe, lms_outcome *outcome) {
    for (size_t i = 0; i < recipe->tries.count; i++) {
        const lms_trie *trie = recipe->tries.items[i];
        for (size_t depth = 0; depth < trie->scorer.order; depth++) {
            if (!lms_trie_verify_level(trie, depth, outcome)) return false;
        }
    }
    return true;
}

#endif
