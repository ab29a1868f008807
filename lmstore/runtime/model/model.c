/* Open, prepare, verify and close a model. */
#include "model/model.h"

#include "base/allocation.h"

static void read_text_rules(lms_info *info, lms_packed text, const lms_loader *loader) {
    static const char *const token_kinds[] = {"word", "char", "subword", NULL};
    static const char *const forms[] = {"", "NFC", "NFD", "NFKC", "NFKD", NULL};
    lms_outcome *outcome = loader->outcome;
    unsigned kind = lms_manifest_choice(outcome, text, "tokens", token_kinds);
    info->characters = kind == 1;
    if (kind == 2) {
        lms_bytes file = lms_load_array(loader, lms_text("tokenizer/file"), 1);
        info->tokenizer = file.data;
        info->tokenizer_size = file.size;
    }
    info->lowercase =
        (int)lms_manifest_value(outcome, text, "lowercase", LMS_PACKED_BOOLEAN).number;
    info->normal_form = (lms_normal_form)lms_manifest_choice(outcome, text, "normalize", forms);
}

/* An earlier release wrote no table, and no rule that needs one. */
static void read_text_table(lms_model *model, lms_packed text, const lms_loader *loader) {
    lms_packed name = lms_packed_get(text, "table");
    lms_packed language = lms_packed_get(text, "language");
    if (language.type == LMS_PACKED_STRING && language.body.size < sizeof model->info.language) {
        memcpy(model->info.language, language.body.data, language.body.size);
    }
    if (name.type != LMS_PACKED_STRING) return;
    lms_bytes table = lms_load_array(loader, name.body, 1);
    if (loader->outcome->status != LMS_OK) return;
    model->rules = model->own_rules = lms_rules_open(table, &model->allocator, loader->outcome);
    model->info.prose = model->rules && model->rules->settings & LMS_PROSE;
}

static bool load_recipe(lms_model *model, const lms_loader *loader, lms_packed described) {
#ifdef LMS_NO_RECIPES
    (void)model, (void)described;
    return lms_fail(loader->outcome, LMS_ERROR_RECIPE, "the model", "is made from a recipe");
#else
    static const char *const layouts[] = {"fast", "compact", "tiny", NULL};
    lms_manifest_choice(loader->outcome, described, "layout", layouts);
    uint64_t order = lms_manifest_whole(loader->outcome, described, "order", 1, LMS_MAX_ORDER);
    lms_packed root = lms_manifest_value(loader->outcome, described, "root", LMS_PACKED_MAP);
    model->recipe = lms_recipe_open(loader, root, model->vocabulary.size);
    if (!model->recipe) return false;
    model->scorer = &model->recipe->scorer;
    model->info.order = model->scorer->order;
    model->info.remembers = model->scorer->states->remembers;
    lms_serve_plain_states(model);
    return order == model->info.order ||
           lms_fail(loader->outcome, LMS_ERROR_DAMAGED, "its manifest",
                    "gives another order than its parts have");
#endif
}

bool lms_model_load(lms_model *model, const lms_loader *loader, lms_bytes manifest) {
    static const char *const kinds[] = {"ngram", "recipe", NULL};
    lms_outcome *outcome = loader->outcome;
    lms_packed top = lms_packed_take(&manifest);
    model->allocator = loader->allocator;
    lms_packed text = lms_manifest_value(outcome, top, "text", LMS_PACKED_MAP);
    read_text_rules(&model->info, text, loader);
    read_text_table(model, text, loader);
    lms_packed described = lms_manifest_value(outcome, top, "model", LMS_PACKED_MAP);
    bool is_recipe = lms_manifest_choice(outcome, described, "kind", kinds) == 1;
    lms_packed words = lms_manifest_value(outcome, top, "vocabulary", LMS_PACKED_MAP);
    if (!lms_vocabulary_open(&model->vocabulary, loader, words)) return false;
    model->info.vocabulary_size = model->vocabulary.size;
    model->info.has_words = true;
    if (is_recipe) return load_recipe(model, loader, described);
    if (!lms_trie_open(&model->trie, loader, described)) return false;
    if (model->trie.scorer.vocabulary_size != model->vocabulary.size) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "its 1-grams", "are not its words");
    }
    model->plain = model->scorer = &model->trie.scorer;
    model->info.order = model->scorer->order;
    return true;
}

#ifndef LMS_NO_KENLM
bool lms_model_load_kenlm(lms_model *model, lms_bytes file, lms_bytes spellings,
                          lms_outcome *outcome) {
    lms_kenlm *kenlm = model->kenlm = lms_allocate_zeroed(&model->allocator, sizeof *kenlm);
    if (!kenlm) return lms_fail_for_memory(outcome);
    if (!lms_kenlm_open(kenlm, file, &model->allocator, outcome)) return false;
    if (!kenlm->spellings.size) kenlm->spellings = spellings;
    model->plain = model->scorer = &kenlm->scorer;
    model->info.order = kenlm->scorer.order;
    model->info.vocabulary_size = kenlm->scorer.vocabulary_size;
    model->info.has_words = kenlm->spellings.size > 0;
    lms_vocabulary_delegate(&model->vocabulary, lms_kenlm_word_methods(), kenlm,
                            kenlm->scorer.vocabulary_size);
    return true;
}
#endif

void lms_model_unload(lms_model *model) {
#ifndef LMS_NO_KENLM
    if (model->kenlm) lms_kenlm_close(model->kenlm);
    lms_release(&model->allocator, model->kenlm);
#endif
#ifndef LMS_NO_RECIPES
    lms_recipe_close(model->recipe);
#endif
    lms_rules_close(model->own_rules);
    lms_trie_close(&model->trie);
    lms_vocabulary_close(&model->vocabulary, &model->allocator);
}

static void load_file(lms_model *model, lms_file file, lms_outcome *outcome) {
    lms_loader loader = {{lms_store_find, &model->store}, model->allocator, outcome};
#ifndef LMS_NO_KENLM
    if (lms_is_kenlm(file.bytes)) {
        lms_store_hold(&model->store, file, &model->allocator);
        lms_model_load_kenlm(model, file.bytes, lms_text(""), outcome);
        return;
    }
#endif
    if (lms_store_open(&model->store, file, &model->allocator, outcome)) {
        lms_model_load(model, &loader, model->store.manifest);
    }
}

/* The model takes the file over, even on failure. */
static lms_model *open_file(lms_file file, const lms_options *options, lms_outcome *outcome) {
    lms_model *model = lms_allocate_zeroed(&options->allocator, sizeof *model);
    if (!model) {
        lms_file_close(&file, &options->allocator);
        lms_fail_for_memory(outcome);
        return NULL;
    }
    model->allocator = options->allocator;
    load_file(model, file, outcome);
    if (outcome->status != LMS_OK) {
        lms_close(model);
        return NULL;
    }
    model->info.copied_bytes = model->store.copied_bytes;
    model->is_preloaded = options->preload;
    if (options->preload) lms_store_advise(&model->store, LMS_READ_ALL);
    return model;
}

static const lms_options default_options = {{NULL, NULL, NULL}, 0, NULL};

static bool check_arguments(bool has_source, lms_model **model, lms_outcome *outcome) {
    if (model) *model = NULL;
    return (has_source && model) || lms_fail(outcome, LMS_ERROR_ARGUMENT, "an argument", "is null");
}

#ifndef LMS_NO_FILES
lms_status lms_open_with(const char *path, const lms_options *options, lms_model **model) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    lms_file file;
    if (!options) options = &default_options;
    if (check_arguments(path != NULL, model, &outcome)) {
        lms_status status = lms_file_open(&file, path, &options->allocator);
        if (status == LMS_OK) {
            *model = open_file(file, options, &outcome);
        } else {
            lms_fail(&outcome, status, "the file", "cannot be opened or mapped");
        }
    }
    return lms_conclude(&outcome, options->problem);
}

lms_status lms_open(const char *path, lms_model **model) {
    return lms_open_with(path, NULL, model);
}
#endif

lms_status lms_open_memory_with(const void *bytes, size_t size, const lms_options *options,
                                lms_model **model) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    if (!options) options = &default_options;
    if (check_arguments(bytes || !size, model, &outcome)) {
        *model = open_file((lms_file){{bytes, size}, false, -1}, options, &outcome);
    }
    return lms_conclude(&outcome, options->problem);
}

lms_status lms_open_memory(const void *bytes, size_t size, lms_model **model) {
    return lms_open_memory_with(bytes, size, NULL, model);
}

lms_status lms_model_prepare(lms_model *model, bool for_prefixes) {
    lms_status status =
        model->scorer == &model->trie.scorer ? lms_trie_prepare(&model->trie) : LMS_OK;
#ifndef LMS_NO_RECIPES
    if (model->recipe) status = lms_recipe_prepare(model->recipe);
#endif
    if (status != LMS_OK) return status;
    return lms_vocabulary_prepare(&model->vocabulary, &model->allocator, for_prefixes);
}

lms_status lms_prepare(lms_model *model) {
    return model ? lms_model_prepare(model, true) : LMS_ERROR_ARGUMENT;
}

void lms_close(lms_model *model) {
    if (!model) return;
    lms_allocator allocator = model->allocator;
    lms_model_unload(model);
    lms_store_close(&model->store);
    lms_release(&allocator, model);
}

static bool verify_parts(const lms_model *model, lms_outcome *outcome) {
#ifndef LMS_NO_KENLM
    if (model->kenlm) return lms_kenlm_verify(model->kenlm, outcome);
#endif
    bool is_whole = lms_store_check(&model->store, outcome) &&
                    lms_vocabulary_verify(&model->vocabulary, &model->allocator, outcome);
#ifndef LMS_NO_RECIPES
    if (model->recipe) return is_whole && lms_recipe_verify(model->recipe, outcome);
#endif
    for (size_t depth = 0; is_whole && depth < model->info.order; depth++) {
        is_whole = lms_trie_verify_level(&model->trie, depth, outcome);
    }
    return is_whole;
}

lms_status lms_verify(const lms_model *model, lms_problem *problem) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    if (!model) return LMS_ERROR_ARGUMENT;
    lms_store_advise(&model->store, LMS_READ_AHEAD);
    verify_parts(model, &outcome);
    if (!model->is_preloaded) lms_store_advise(&model->store, LMS_READ_LITTLE);
    return lms_conclude(&outcome, problem);
}

lms_status lms_verify_checksums(const lms_model *model, lms_problem *problem) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    if (!model) return LMS_ERROR_ARGUMENT;
    if (!model->kenlm) lms_store_check(&model->store, &outcome);
    return lms_conclude(&outcome, problem);
}

const lms_info *lms_describe(const lms_model *model) { return &model->info; }
