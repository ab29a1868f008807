/* A model: its text rules, its vocabulary and its scorer. */
#ifndef LMS_MODEL_H
#define LMS_MODEL_H

#include "kenlm/kenlm.h"
#include "recipes/recipe.h"
#include "store/store.h"
#include "text/table.h"

struct lms_model {
    const lms_scorer *scorer; /* the trie's, the recipe's, KenLM's, or a binding's own */
    const lms_scorer
        *plain; /* for an lms_state: the same if its states fit one, or else `replay` */
    lms_info info;
    /* Null if it has no table. They are the file's, unless the binding has lent it others. */
    const lms_rules *rules;
    lms_rules *own_rules;
    bool is_preloaded;
    lms_allocator allocator;
    lms_vocabulary vocabulary;
    lms_trie trie;
    struct lms_recipe *recipe; /* null unless the file is a recipe's */
    lms_scorer replay;
    struct lms_kenlm *kenlm; /* null unless the file is KenLM's */
    lms_store store;         /* all zeros if the arrays are kept by someone else */
};

/* Open the parts of a model that is all zeros. Unload it whether or not this succeeds. */
LMS_SHARED bool lms_model_load(lms_model *model, const lms_loader *loader, lms_bytes manifest);
LMS_SHARED void lms_model_unload(lms_model *model);

#ifndef LMS_NO_KENLM
/* The same for a KenLM file. If it has no words, `spellings` may stand in for its list of them. */
LMS_SHARED bool lms_model_load_kenlm(lms_model *model, lms_bytes file, lms_bytes spellings,
                                     lms_outcome *outcome);
#endif

#ifndef LMS_NO_RECIPES
/* replay.c: set `plain`, for any `scorer`. */
LMS_SHARED void lms_serve_plain_states(lms_model *model);
#endif

/* Whether an lms_state can hold one of the scorer's own. */
LMS_INLINE bool lms_has_plain_states(const lms_model *model) {
#ifdef LMS_NO_RECIPES
    (void)model;
    return true;
#else
    return model->plain == model->scorer;
#endif
}

/* lms_prepare, which may leave out what only prefixes need. */
LMS_SHARED lms_status lms_model_prepare(lms_model *model, bool for_prefixes);

#endif
