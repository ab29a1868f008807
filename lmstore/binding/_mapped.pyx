"""The runtime's model: its text rules, its words, and the table of functions that scores them."""

cimport cython
from libc.stdint cimport uint8_t

from lmstore cimport runtime as c
from lmstore.binding._views cimport no_failure, raise_failure
from lmstore.tokens._lexicon cimport EOS
from lmstore.tokens._text_table cimport TextTable

from lmstore.errors import QueryError
from lmstore.tokens.rules import NORMAL_FORMS, TABLE_ARRAY, TOKEN_KINDS, TextRules


cdef class Scorer:
    """The base of a scorer that is written in Cython, and fills in the runtime's table."""

    cdef int prepare(self) except -1:
        """Build what whole distributions need, holding the interpreter's lock."""
        return 0


@cython.final
cdef class MappedModel(Lexicon):
    """The runtime checks the manifest's text rules, vocabulary and model as it opens."""

    def __init__(self, source, bytes manifest):
        """With no manifest, the source is a KenLM file."""
        self.views = Views(source)
        if manifest is None:
            file, words = self.views.hold("file"), self.views.hold("words")
            c.lms_model_load_kenlm(&self.model, file, words, &self.views.outcome)
        else:
            c.lms_model_load(&self.model, &self.views.loader, c.lms_bytes(manifest, len(manifest)))
        self.views.finish_loading()
        cdef c.lms_info info = self.model.info
        self.table, self.size = self.model.vocabulary.table, info.vocabulary_size
        self.has_words, self.is_one_table = info.has_words, self.model.recipe == NULL
        form = (None, *NORMAL_FORMS)[info.normal_form]
        self.rules = TextRules(TOKEN_KINDS[info.characters], info.lowercase, form)
        if info.language[0]:
            self.rules = self.rules._replace(language=info.language.decode("ascii", "replace"))
        if info.prose:
            from lmstore.tokens.prose import Prose

            self.rules = self.rules._replace(prose=Prose(bytes(source.checked_array(TABLE_ARRAY))))
        if info.tokenizer:
            from lmstore.tokens.subwords import Subwords

            subwords = Subwords(bytes(source.checked_array("tokenizer/file")))
            self.rules = self.rules._replace(tokens=subwords.name, subwords=subwords)

    def __dealloc__(self):
        c.lms_model_unload(&self.model)

    def follow(self, rules):
        """Take other text rules than the file's, for the runtime's searches too."""
        self.rules = rules
        self.model.info.characters, self.model.info.lowercase = rules.characters, rules.lowercase
        self.model.info.normal_form = (None, *NORMAL_FORMS).index(rules.normalize)
        self.model.info.prose, self.model.rules = rules.prose is not None, NULL
        if rules.prose is not None:
            self.model.rules = (<TextTable?>rules.prose.table).rules

    cdef uint32_t find_rare(self, const uint8_t* text, size_t length) noexcept nogil:
        return c.lms_vocabulary_find_rare(&self.model.vocabulary, c.lms_bytes(text, length))

    cdef int prepare(self, bint for_prefixes=False) except -1:
        """Call before asking for a whole distribution. The interpreter's lock makes it safe."""
        if c.lms_model_prepare(&self.model, for_prefixes) != c.LMS_OK:
            raise MemoryError()
        return 0 if self.lent is None else self.lent.prepare()

    cpdef int require_words(self, str purpose) except -1:
        if not self.has_words:
            raise QueryError(
                f"{purpose} needs the model's words, and {self.views.source.path} was built "
                "without them (build_binary -v), so has only their hashes; give a list of words "
                "that it may have to `lmstore convert --vocab`, or to `lmstore.open(vocab=...)`"
            )
        return 0

    cpdef bytes spelling(self, uint32_t word):
        cdef uint8_t[256] buffer
        cdef c.lms_vocabulary* vocabulary = &self.model.vocabulary
        if word > EOS:
            self.require_words("spelling an id")
        if word >= self.table.size:
            if c.lms_vocabulary_prepare(vocabulary, &self.model.allocator, False) != c.LMS_OK:
                raise MemoryError()
        cdef size_t size = c.lms_vocabulary_spell(vocabulary, word, buffer, sizeof(buffer))
        if size > sizeof(buffer):
            whole = bytearray(max(size, c.LMS_MAX_WORD_BYTES))
            size = c.lms_vocabulary_spell(vocabulary, word, whole, len(whole))
            return bytes(whole[:size])
        if not size:
            raise self.views.source.damaged("its vocabulary is damaged")
        return buffer[:size]

    def verify_words(self):
        """Raise unless every word's spelling leads to its id."""
        cdef c.lms_outcome outcome = no_failure()
        with nogil:
            c.lms_vocabulary_verify(&self.model.vocabulary, &self.model.allocator, &outcome)
        raise_failure(&outcome, self.views.source)
