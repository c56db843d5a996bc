"""What a user may say of a file that the file does not say of itself."""

from dataclasses import dataclass

from ...spec import InputError

RADICES = {"bin": 2, "oct": 8, "dec": 10, "hex": 16}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Each field but the first two is the command-line option of its name."""

    usual: tuple[str, ...] = ("rows",)
    """Of several arrays, one with such a name is taken."""
    span: slice | None = None
    """`--range`"""
    variable: str | None = None
    raw: str | None = None
    raw_channels: int | None = None
    header: bool | None = None
    radix: str | None = None
    unsigned: bool = False
    iq: bool = False

    def rows_of(self, source: str, count: int) -> range:
        """Those that are wanted, of so many."""
        if not count:
            raise InputError(f"{source} holds no rows")
        if not (rows := range(count)[self.span or slice(None)]):
            raise InputError(f"--range begins past the end of {source}, which has {count:,} rows")
        return rows

    def refuse_all_but(self, source: str, form: str, *fields: str) -> None:
        """An option that this form of file has no use for is a sign of a mistake."""
        for field in ("variable", "raw_channels", "header", "radix", "unsigned"):
            if field not in fields and getattr(self, field) is not getattr(Reading, field):
                raise InputError(f"{source} is {form}; leave out --{field.replace('_', '-')}")
