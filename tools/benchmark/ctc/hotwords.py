"""What 200 hotwords cost in time, and what they gain in recall and errors."""

import random
from collections import Counter
from collections.abc import Iterator

from measure import Row, race

from ctc.data import Task
from ctc.ours import Ours
from ctc.tuning import BEAM, TunedPeer, tuned_for_hotwords
from ctc.utterances import Utterances

HOTWORDS, SPOKEN = 200, 100
MOST_SLOWDOWN = 1.2


def rows(plain: Ours, plain_port: TunedPeer) -> Iterator[Row]:
    task, test = plain.task, plain.task.test
    dev_hotwords, hotwords = chosen_hotwords(task, task.dev), chosen_hotwords(task, test)
    ours, peers = plain.tuned(dev_hotwords), tuned_for_hotwords(plain_port, dev_hotwords)

    # The settings are the same with and without, so that only the hotwords are timed.
    port = peers[1]
    ours_with, ours_without = race(ours.job(test, BEAM, hotwords), ours.job(test))
    port_with, port_without = race(port.job(test, BEAM, hotwords), port.job(test), rounds=3)
    unknown = len(set(hotwords) & set(task.unknown_words(test)))
    yield Row(
        f"{len(hotwords)} hotwords ({SPOKEN} in the text, {unknown} of them unknown): slowdown",
        f"{ours_with / ours_without:.2f}x",
        f"{port_with / port_without:.2f}x ({port.name})",
        target=f"{MOST_SLOWDOWN}x",
        met=ours_with / ours_without <= MOST_SLOWDOWN,
    )

    def recalled(texts: list[str]) -> int:
        pairs = zip(test.references, texts, strict=True)
        shared = (Counter(right.split()) & Counter(got.split()) for right, got in pairs)
        return sum(counts[word] for counts in shared for word in hotwords)

    found = recalled(ours.transcripts(BEAM, hotwords))
    most, name = max((recalled(peer.transcripts(BEAM, hotwords)), peer.name) for peer in peers)
    yield Row(
        f"their recall, of {recalled(test.references)}",
        f"{found} ({recalled(plain.transcripts())} without)",
        f"{most} ({name})",
        target="no lower",
        met=found >= most,
    )
    rate = ours.error_rate(BEAM, hotwords)
    least, name = min((peer.error_rate(BEAM, hotwords), peer.name) for peer in peers)
    cells = f"{rate:.2%}", f"{least:.2%} ({name})", f"{rate / least:.2f} of it"
    yield Row("word errors with them", *cells, "lower", rate < least)


def chosen_hotwords(task: Task, utterances: Utterances) -> list[str]:
    """Unknown words of the references, or failing those the rarest, and rare words as decoys.

    Dev has fewer lines, so fewer of its hotwords are in them: they come as often as in the test.
    """
    rng, counts = random.Random(0), Counter(task.text.read_text("utf-8").split())
    present = sorted(set(utterances.words))
    rng.shuffle(present)
    wanted = SPOKEN * len(utterances.references) // len(task.test.references)
    spoken = sorted(present, key=counts.__getitem__)[:wanted]
    decoys = sorted({word for word, count in counts.items() if count == 1} - set(present))
    return spoken + rng.sample(decoys, HOTWORDS - len(spoken))
