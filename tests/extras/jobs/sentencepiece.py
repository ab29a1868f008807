"""Train and query models of SentencePiece's pieces, as docs/subwords.md does."""

from job_support import CORPUS, check_subwords
from sentencepiece import SentencePieceProcessor, SentencePieceTrainer

# lmstore splits text for these two kinds in different ways.
for kind in ("unigram", "bpe"):
    SentencePieceTrainer.train(
        sentence_iterator=iter(CORPUS),
        model_prefix=kind,
        model_type=kind,
        vocab_size=60,
        character_coverage=1,
        minloglevel=2,
    )
    processor = SentencePieceProcessor(model_file=f"{kind}.model")
    check_subwords(f"{kind}.model", processor.encode_as_pieces)
