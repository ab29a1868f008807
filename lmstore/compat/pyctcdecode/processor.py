"""transformers' Wav2Vec2ProcessorWithLM, which here loads a saved folder with lmstore's search."""

import copy
import inspect
import os
from typing import Any, Self

from transformers import AutoFeatureExtractor, AutoTokenizer
from transformers import Wav2Vec2ProcessorWithLM as Original

from lmstore.compat.pyctcdecode import folders
from lmstore.compat.pyctcdecode.decoder import BeamSearchDecoderCTC
from lmstore.compat.pyctcdecode.language_model import LanguageModel
from lmstore.output import StrPath

_HUB_OPTIONS = ("cache_dir", "force_download", "local_files_only", "revision", "token")


# The name is saved in a folder's configuration, so it must be one that transformers knows.
class Wav2Vec2ProcessorWithLM(Original):  # type: ignore[misc]
    """transformers' processor of this name, with lmstore's decoder in place of pyctcdecode's.

    It needs no KenLM, starts no processes, and searches for just `n_best` texts.
    """

    decoder: Any
    """The BeamSearchDecoderCTC that does the search."""

    @classmethod
    def from_pretrained(cls, pretrained_model_name_or_path: StrPath, **kwargs: Any) -> Self:
        """Load a processor from a folder or from the Hugging Face Hub, with lmstore's decoder.

        `pretrained_model_name_or_path` is the folder or the repository. Among `kwargs`, alpha,
        beta, unk_score_offset and score_boundary replace the saved weights, and unigram_encoding is
        that of the word list. The rest go to transformers.
        """
        source = os.fspath(pretrained_model_name_or_path)
        weights = {name: kwargs.pop(name, None) for name in LanguageModel.JSON_ATTRS}
        encoding = kwargs.pop("unigram_encoding", None)
        feature_extractor = AutoFeatureExtractor.from_pretrained(source, **kwargs)
        tokenizer = AutoTokenizer.from_pretrained(source, **kwargs)
        if os.path.exists(source):
            decoder = BeamSearchDecoderCTC.load_from_dir(source, encoding)
        else:
            options = {name: kwargs[name] for name in _HUB_OPTIONS if name in kwargs}
            wanted = [folders.ALPHABET, f"{folders.LANGUAGE_MODEL}/*"]
            decoder = BeamSearchDecoderCTC.load_from_hf_hub(
                source, allow_patterns=wanted, **options
            )
        decoder.reset_params(lm_score_boundary=weights.pop("score_boundary"), **weights)
        return cls(feature_extractor=feature_extractor, tokenizer=tokenizer, decoder=decoder)

    def decode(self, *arguments: Any, **keywords: Any) -> Any:
        """Decode the logits of one utterance. The arguments and the result are transformers'."""
        return self._run(Original.decode, arguments, keywords)

    def batch_decode(self, *arguments: Any, **keywords: Any) -> Any:
        """Decode a batch of logits on threads. The arguments and the result are transformers'."""
        return self._run(Original.batch_decode, arguments, keywords)

    def _run(self, method: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Call a method of the original, which does not tell a decoder how many beams it wants."""
        if not isinstance(self.decoder, BeamSearchDecoderCTC):
            return method(self, *arguments, **keywords)
        # The copies share the model's weights, so that a change to those lasts, as it always did.
        twin = copy.copy(self)
        twin.decoder = copy.copy(self.decoder)
        given = inspect.signature(method).bind(twin, *arguments, **keywords).arguments
        twin.decoder.max_beams = given.get("n_best", 1)
        if method is Original.batch_decode:
            twin.decoder.threads = given.pop("num_processes", None) or self.decoder.threads
            # Without a pool it would fork one, which the decoder does not use.
            given["pool"] = object()
        return method(**given)
