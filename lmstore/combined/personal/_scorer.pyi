from typing import final

from lmstore.combined._overlay import Overlay
from lmstore.combined.personal._user import User

@final
class PersonalScorer(Overlay):
    def __init__(self, user: User) -> None: ...
