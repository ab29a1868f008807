"""Real tokenizers, trained on the spot, and each library's own way to split text."""

import json
from importlib.metadata import distribution

import sentencepiece
import tokenizers
from huggingface_hub import hf_hub_download
from samples import missing
from tokenizers import decoders, models, pre_tokenizers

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
    trainers = tokenizers.trainers  # Version 1 has none.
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


def hub_file(repository, name="tokenizer.json"):
    try:
        return hf_hub_download(repository, name)
    except Exception as error:  # Its errors depend on the HTTP client.
        return missing(f"cannot fetch {name} of {repository}: {error}")


def word_level_file(path, words, special=(), **settings):
    """A tokenizer.json whose pieces are whole words, the `special` ones last. [UNK] is 0."""
    vocab = {piece: number for number, piece in enumerate(["[UNK]", *words, *special])}
    flags = dict.fromkeys(["single_word", "lstrip", "rstrip", "normalized"], False)
    added = [{"id": vocab[each], "content": each, "special": True, **flags} for each in special]
    described = {
        "version": "1.0",
        "added_tokens": added,
        "pre_tokenizer": {"type": "WhitespaceSplit"},
        "model": {"type": "WordLevel", "vocab": vocab, "unk_token": "[UNK]"},
    }
    path.write_text(json.dumps(described | settings))
    return path


class Peer:
    def __init__(self, path):
        if str(path).endswith(".json"):
            tokenizer = tokenizers.Tokenizer.from_file(str(path))
            tokenizer = tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer
            self.ids = lambda line: tokenizer.encode(line, add_special_tokens=False).ids
            self.pieces = lambda line: list(map(tokenizer.id_to_token, self.ids(line)))
            self.size, self.piece = tokenizer.get_vocab_size(), tokenizer.id_to_token
        else:
            processor = sentencepiece.SentencePieceProcessor(model_file=str(path))
            self.ids = processor.encode
            self.pieces = lambda line: processor.encode(line, out_type=str)
            self.size, self.piece = processor.get_piece_size(), processor.id_to_piece

    def spaced(self, line):
        return " ".join(self.pieces(line))
