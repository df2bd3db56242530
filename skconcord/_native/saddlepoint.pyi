from .tile import Tail

class Saddlepoint(Tail):
    def __init__(self, spares_exact: bool) -> None: ...
