/* What the Python package needs besides lmstore.h. It is no part of the public interface, and may
 * change in any release. Whatever a query needs belongs in lmstore.h instead. */
#ifndef LMS_BINDING_H
#define LMS_BINDING_H

/* To write models: the layouts' arithmetic, the hash of words that training fills, the splitting
 * of a corpus, and the reading of whole tables, for converting and pruning. */
#include "kenlm/kenlm.h"
#include "layouts/compact.h"
#include "layouts/fast.h"
#include "layouts/tiny.h"
#include "text/prose.h"
#include "words/encoder.h"

/* To serve models of its own: the tables of functions that mixes and personal models fill in, a
 * model that is put together from arrays which are in no file yet, and states that have no model.
 */
#include "model/predictor.h"
#include "scoring/saved.h"

#endif
