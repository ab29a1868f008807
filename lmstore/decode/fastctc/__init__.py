"""pyctcdecode's interface over lmstore's compiled CTC search. It needs no pyctcdecode or KenLM.

Change the line that imports `build_ctcdecoder`, or transformers' `Wav2Vec2ProcessorWithLM`, to
import it from here. The search and its scores are CTCDecoder's, so transcripts differ from
pyctcdecode's; lmstore.decode.pyctcdecode keeps them the same.
"""

from typing import Any

from lmstore.decode.fastctc.alphabet import Alphabet
from lmstore.decode.fastctc.decoder import BeamSearchDecoderCTC, build_ctcdecoder
from lmstore.decode.fastctc.language_model import LanguageModel

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder"]


def __getattr__(name: str) -> Any:
    # transformers is optional, and takes seconds to import.
    if name == "Wav2Vec2ProcessorWithLM":
        from lmstore.decode.fastctc.processor import Wav2Vec2ProcessorWithLM

        return Wav2Vec2ProcessorWithLM
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
