"""What decoders ask of a model, against KenLM's probing model; then the stack decoder's speed."""

import random
import statistics
from collections.abc import Iterator
from functools import partial

import kenlm
import loops
import numpy as np
from bench import Bench
from measure import Row, faster, race, seconds, warm
from releases import searches

import lmstore
from lmstore.compat import kenlm as compat

STATES, LOOP_STATES = 3000, 30


def run(bench: Bench) -> Iterator[Row]:
    path, probing = bench.model("fast"), bench.kenlm("probing")
    warm(path, probing)
    ours, peer = compat.Model(path), kenlm.Model(str(probing))
    model, rng = ours.model, random.Random(0)
    # Every position of the test text is equally likely.
    sentences = rng.choices(bench.sentences, list(map(len, bench.sentences)), k=STATES)
    places = [(words, rng.randrange(len(words))) for words in sentences]
    states = [our_state(model, words[:at]) for words, at in places]
    vocabulary = list(model.vocab)
    loop = statistics.median(
        seconds(partial(score_all, peer, words[:at], vocabulary))
        for words, at in places[:LOOP_STATES]
    )

    (logprobs,) = race(lambda: [model.logprobs(state)[0] for state in states], per=STATES, rounds=3)
    yield faster("`logprobs`, against a `BaseScore` loop over the vocabulary", logprobs, loop, 200)
    for what, length in (("no prefix", 0), ("the next word's first letter", 1), ("its first 3", 3)):
        queries = [
            partial(model.top, state, 10, words[at][:length])
            for state, (words, at) in zip(states, places, strict=True)
        ]
        times = [list(map(seconds, queries)) for _ in range(2)][1]
        yield faster(f"`top(10)`, {what}: median", np.median(times), loop, 1000)
        yield faster("the same, 99th percentile", np.percentile(times, 99), loop, 1000)

    times = race(
        loops.base_score(compat, ours, bench.sentences),
        loops.base_score(kenlm, peer, bench.sentences),
        per=bench.tokens,
    )
    yield faster("compat `BaseScore`", *times, 1)
    yield from searches.rows(bench)


def our_state(model: lmstore.Model, words: list[str]) -> lmstore.State:
    predictor = model.predictor()
    predictor.prime(" ".join(words))
    return predictor.state


def score_all(peer: kenlm.Model, context: list[str], vocabulary: list[str]) -> None:
    state, following, step = kenlm.State(), kenlm.State(), peer.BaseScore
    peer.BeginSentenceWrite(state)
    for word in context[-peer.order :]:
        step(state, word, following)
        state, following = following, state
    for word in vocabulary:
        step(state, word, following)
