"""pyctcdecode's interface over lmstore's compiled CTC search. It needs no pyctcdecode or KenLM.

Change the line that imports `build_ctcdecoder`, or transformers' `Wav2Vec2ProcessorWithLM`, to
import it from here. The search and its scores are CTCDecoder's, so transcripts differ from
pyctcdecode's; lmstore.compat.pyctcdecode.original keeps them the same.
"""

from typing import Any

from lmstore.compat.pyctcdecode.alphabet import Alphabet
from lmstore.compat.pyctcdecode.decoder import BeamSearchDecoderCTC, build_ctcdecoder
from lmstore.compat.pyctcdecode.language_model import LanguageModel

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder"]


def __getattr__(name: str) -> Any:
    # transformers is optional, and takes seconds to import.
    if name == "Wav2Vec2ProcessorWithLM":
        from lmstore.compat.pyctcdecode.processor import Wav2Vec2ProcessorWithLM

        return Wav2Vec2ProcessorWithLM
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
