"""The dense link's counterpart of a family of blocks."""


class NoTwinError(LookupError):
    """A new block may do without a twin until it is released."""


class Table(dict):
    def __init__(self, file, entries):
        super().__init__(entries)
        self.file = file

    def __missing__(self, name):
        raise NoTwinError(f'the dense link does not know "{name}": add it to {self.file}')
