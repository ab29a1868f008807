"""Score whole lines: tokenise, run the scorer, add up."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free, malloc

from lmstore cimport runtime as c
from lmstore.tokens._lexicon cimport DOCUMENT, EOS

from lmstore.tokens.marks import OPENING_ENDS
from lmstore.tokens.special import CHARACTER_MARKS, unspell

cdef enum:
    BATCH_LINES = 256
    # Below this, giving up the interpreter's lock costs more than the work.
    BRIEF_BYTES = 4096


@cython.final
@cython.freelist(4)
cdef class Run:
    """The ids of some lines, with document marks between them, and then their scores."""

    def __dealloc__(self):
        free(self.ids)

    cdef void encode(
        self, Engine engine, const Text* lines, size_t count, unsigned flags
    ) noexcept nogil:
        cdef size_t i, added
        for i in range(count):
            self.begin_line(i)
            c.lms_encode_with(
                &engine.mapped.model, <const char*>lines[i].data, lines[i].length, flags,
                self.ids + self.count, c.LMS_IDS_FOR(lines[i].length), &added,
            )
            self.count += added

    cdef void add_tokens(
        self, Engine engine, const uint32_t* tokens, size_t length, unsigned flags
    ) noexcept:
        cdef size_t added
        c.lms_encode_tokens(
            &engine.mapped.model, tokens, length, flags,
            self.ids + self.count, c.LMS_IDS_FOR(length), &added,
        )
        self.count += added

    cdef void begin_line(self, size_t number) noexcept nogil:
        self.ids[self.count] = DOCUMENT
        self.count += number > 0


cdef inline unsigned framing(bint bos, bint eos) noexcept nogil:
    """The encoder's flags. `Engine.view_text` has applied the rules, for older files too."""
    return c.LMS_RULES_APPLIED | (c.LMS_ADD_BOS if bos else 0) | (c.LMS_ADD_EOS if eos else 0)


cdef Run new_run(size_t room):
    cdef Run run = Run.__new__(Run)
    run.ids = <uint32_t*>malloc(9 * room)
    if not run.ids:
        raise MemoryError()
    run.logprobs, run.matched = <float*>(run.ids + room), <uint8_t*>(run.ids + 2 * room)
    return run


cdef Run run_lines(
    Engine engine, State state, const Text* lines, size_t count, bint bos, bint eos
):
    """Move `state` over the lines."""
    cdef size_t room = 0, i
    if engine.has_subwords:
        return run_pieces(engine, state, lines, count, bos, eos)
    for i in range(count):
        room += c.LMS_IDS_FOR(lines[i].length)
    cdef Run run = new_run(room)
    cdef bint brief = room < c.LMS_IDS_FOR(BRIEF_BYTES)
    if brief:
        run.encode(engine, lines, count, framing(bos, eos))
    else:
        with nogil:
            run.encode(engine, lines, count, framing(bos, eos))
    if brief and run.count <= engine.ids_at_once:
        engine.scorer.methods.run(
            engine.scorer, state.data, run.ids, run.count, run.logprobs, run.matched
        )
    else:
        engine.run(state, run.ids, run.count, run.logprobs, run.matched)
    return run


cdef Run run_pieces(
    Engine engine, State state, const Text* lines, size_t count, bint bos, bint eos
):
    """The same, for a model whose tokenizer is another library's."""
    cdef size_t room = 0, i
    cdef bytes ids
    texts = [lines[i].data[:lines[i].length] for i in range(count)]
    encoded = engine.piece_ids().of_queries(texts, bos, eos)
    for ids in encoded:
        room += c.LMS_IDS_FOR(len(ids) >> 2)
    cdef Run run = new_run(room)
    for i in range(count):
        ids = encoded[i]
        run.begin_line(i)
        run.add_tokens(engine, <const uint32_t*><const char*>ids, len(ids) >> 2, framing(bos, eos))
    engine.run(state, run.ids, run.count, run.logprobs, run.matched)
    return run


cdef Run run_words(Engine engine, State state, object words, bint bos, bint eos):
    """Move `state` over a list of tokens, each a spelling or an id."""
    cdef list tokens = list(words)
    if engine.characters and any(map(is_longer_than_a_character, tokens)):
        return run_line(engine, state, " ".join(tokens), bos, eos)
    if engine.has_subwords and bos and tokens and opens_a_text(engine, tokens[0]):
        del tokens[0]
    cdef Run run = new_run(c.LMS_IDS_FOR(len(tokens)))
    # The scores' room is free until the run is scored.
    cdef uint32_t* given = <uint32_t*>run.logprobs
    cdef size_t i
    for i in range(len(tokens)):
        given[i] = engine.id_of(tokens[i])
    run.add_tokens(engine, given, len(tokens), framing(bos, eos))
    engine.run(state, run.ids, run.count, run.logprobs, run.matched)
    return run


cdef bint opens_a_text(Engine engine, object piece) except -1:
    piece = unspell(piece) if isinstance(piece, str) else piece
    return isinstance(piece, bytes) and piece in OPENING_ENDS and engine.id_of(piece) == EOS


def is_longer_than_a_character(token):
    return isinstance(token, str) and len(token) > 1 and unspell(token) not in CHARACTER_MARKS


cdef Run run_line(Engine engine, State state, object line, bint bos, bint eos):
    cdef Text text
    if not is_text(line):
        return run_words(engine, state, line, bos, eos)
    line = engine.view_text(line, &text, False)
    return run_lines(engine, state, &text, 1, bos, eos)


cdef inline bint is_text(object line) except -1:
    """Whether it is text, or else a sequence of tokens."""
    if isinstance(line, (str, bytes)):
        return True
    if not isinstance(line, (list, tuple)) and getattr(line, "ndim", 0) != 1:
        raise TypeError(f"expected text or a list of tokens, not {type(line).__name__}")
    return False


cdef double score_line(Engine engine, object line, bint bos, bint eos) except? 1:
    cdef Run run = run_line(engine, engine.start(False), line, bos, eos)
    cdef double total = 0
    cdef size_t i
    for i in range(run.count):
        total += run.logprobs[i]
    return total


cdef list score_words(Engine engine, object line, bint bos, bint eos):
    cdef Run run = run_line(engine, engine.start(False), line, bos, eos)
    spell = engine.speller(line)
    return [
        (spell(run.ids[i]), run.logprobs[i], run.matched[i])
        for i in range(run.count)
        if run.matched[i]
    ]


cdef int pass_over(Engine engine, State state, object text) except -1:
    """Move `state` over running text, whose last line is left open."""
    cdef Run run
    if not is_text(text):
        run = run_words(engine, state, text, False, False)
        if run.count and run.ids[run.count - 1] == EOS:
            engine.start_sentence(state)
        return 0
    text = unspell(text) if isinstance(text, str) else text
    text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
    lines = text.replace(b"\r", b"\n").split(b"\n")
    for number, line in enumerate(lines, 1):
        PyErr_CheckSignals()
        if 1 < number < len(lines) and not line.strip():
            engine.scorer.methods.start_document(engine.scorer, state.data)
            engine.start_sentence(state)
            continue
        run = run_line(engine, state, line, False, number < len(lines))
        if run.count and run.ids[run.count - 1] == EOS:
            engine.start_sentence(state)
    return 0


@cython.final
cdef class Batch:
    """Lines that any number of threads take from, a few at a time."""

    cdef Engine engine
    cdef list lines, totals
    cdef Py_ssize_t taken
    cdef bint bos, eos

    def work(self):
        try:
            while self.taken < len(self.lines):
                self.score_some()
                PyErr_CheckSignals()
        finally:
            self.taken = len(self.lines)

    cdef int score_some(self) except -1:
        cdef Text[BATCH_LINES] texts
        cdef Py_ssize_t line = self.taken, count = min(len(self.lines) - line, BATCH_LINES), i
        cdef double total = 0
        # Nothing between reading `taken` and raising it lets another thread in.
        self.taken += count
        for i in range(count):
            if not is_text(self.lines[line + i]):
                return self.score_singly(line, count)
        owners = [
            self.engine.view_text(self.lines[line + i], &texts[i], False) for i in range(count)
        ]
        cdef State state = self.engine.start(False)
        cdef Run run = run_lines(self.engine, state, texts, count, self.bos, self.eos)
        del owners
        for i in range(<Py_ssize_t>run.count + 1):
            if i == <Py_ssize_t>run.count or run.ids[i] == DOCUMENT:
                self.totals[line] = total
                line, total = line + 1, 0
            else:
                total += run.logprobs[i]
        return 0

    cdef int score_singly(self, Py_ssize_t first, Py_ssize_t count) except -1:
        for i in range(first, first + count):
            self.totals[i] = score_line(self.engine, self.lines[i], self.bos, self.eos)
        return 0


cdef list score_lines(Engine engine, list lines, bint bos, bint eos, size_t threads):
    cdef Batch batch = Batch.__new__(Batch)
    batch.engine, batch.lines, batch.totals = engine, lines, [0.0] * len(lines)
    batch.bos, batch.eos = bos, eos
    cdef size_t helpers = min(threads - 1, <size_t>len(lines) // BATCH_LINES)
    if not helpers:
        batch.work()
        return batch.totals
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(helpers) as pool:
        started = [pool.submit(batch.work) for _ in range(helpers)]
        batch.work()
    for helper in started:
        helper.result()
    return batch.totals
