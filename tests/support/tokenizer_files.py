"""Real tokenizers, trained on the spot, and each library's own way to split text."""

from importlib.metadata import distribution

import sentencepiece
import tokenizers
from tokenizers import decoders, models, pre_tokenizers, trainers

KINDS = ["unigram", "bpe", "bytes", "byte level", "wordpiece"]


def train_tokenizer(kind, lines, folder, size=400):
    if kind in ("unigram", "bpe", "bytes"):
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter(lines),
            model_prefix=str(folder / kind),
            model_type="unigram" if kind == "unigram" else "bpe",
            vocab_size=size + 256 * (kind == "bytes"),
            byte_fallback=kind == "bytes",
            character_coverage=1,
            minloglevel=2,
        )
        return folder / f"{kind}.model"
    if kind == "wordpiece":
        tokenizer = tokenizers.Tokenizer(models.WordPiece(unk_token="[UNK]"))
        tokenizer.pre_tokenizer, tokenizer.decoder = (
            pre_tokenizers.Whitespace(),
            decoders.WordPiece(),
        )
        trainer = trainers.WordPieceTrainer(vocab_size=size, special_tokens=["[UNK]", "[SEP]"])
    else:
        tokenizer = tokenizers.Tokenizer(models.BPE())
        tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
        tokenizer.decoder = decoders.ByteLevel()
        trainer = trainers.BpeTrainer(
            vocab_size=size + 256,
            special_tokens=["<|endoftext|>"],
            initial_alphabet=pre_tokenizers.ByteLevel.alphabet(),
        )
    trainer.show_progress = False
    tokenizer.train_from_iterator(lines, trainer)
    tokenizer.save(str(folder / f"{kind}.json"))
    return folder / f"{kind}.json"


def shipped_tokenizer():
    """Mistral's first. Of its 32,000 pieces, some are bytes and some hold a carriage return."""
    return distribution("mistral-common").locate_file("mistral_common/data/tokenizer.model.v1")


class Peer:
    def __init__(self, path):
        if str(path).endswith(".json"):
            tokenizer = tokenizers.Tokenizer.from_file(str(path))
            self.ids = lambda line: tokenizer.encode(line).ids
            self.pieces = lambda line: tokenizer.encode(line).tokens
            self.size, self.piece = tokenizer.get_vocab_size(), tokenizer.id_to_token
        else:
            processor = sentencepiece.SentencePieceProcessor(model_file=str(path))
            self.ids = processor.encode
            self.pieces = lambda line: processor.encode(line, out_type=str)
            self.size, self.piece = processor.get_piece_size(), processor.id_to_piece

    def spaced(self, line):
        return " ".join(self.pieces(line))
