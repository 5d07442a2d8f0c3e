"""Where the shared database is. No message, and no `repr`, shows the URL as it was given."""

import os
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from vitalbench.errors import InputError

VARIABLE = "VITALBENCH_DATABASE"
SSL_MODES = ("disable", "prefer", "require", "verify-full")

# The password ends at the last @, so that none of it can be mistaken for the host.
_URL = re.compile(
    r"postgres(ql)?(\+\w+)?://(?P<user>[^:/?]+)(:(?P<password>.*))?"
    r"@(?P<host>[\w.-]+|\[[0-9a-f:]+\])(:(?P<port>[0-9]{1,5}))?/(?P<name>[\w%.-]+)"
    r"(\?(?P<query>[^@]*))?",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Database:
    user: str
    host: str
    port: int
    name: str
    password: str = field(repr=False)
    ssl_mode: str = "prefer"
    authority: str | None = None
    """The file of certificates that `verify-full` trusts, if not the system's."""

    def __str__(self) -> str:
        return f"database {self.name} on {self.host}:{self.port}"

    def ssl_context(self) -> Any:
        """As pg8000 takes it."""
        if self.ssl_mode != "verify-full":
            return {"disable": False, "prefer": None, "require": True}[self.ssl_mode]
        import ssl

        try:
            return ssl.create_default_context(cafile=self.authority)
        except OSError:
            raise InputError(f"{self}: sslrootcert must name a file of certificates.") from None


def find_database(url: str | None) -> Database | None:
    """That of `--database`, or else of the environment. An empty URL means none."""
    source = VARIABLE if url is None else "--database"
    url = (os.environ.get(VARIABLE, "") if url is None else url).strip()
    if not url:
        return None
    match = None if re.search("[?&]password=", url) else _URL.fullmatch(url)
    if not match or not 0 < (port := int(match["port"] or 5432)) < 65536:
        raise InputError(
            f"{source}: is not a PostgreSQL URL. Write postgresql://USER:PASSWORD@HOST:PORT/NAME; "
            "the password and the port may be left out."
        )
    pairs = (pair.partition("=") for pair in (match["query"] or "").split("&") if pair)
    query = {key: unquote(value) for key, _, value in pairs}
    ssl_mode, authority = query.pop("sslmode", "prefer"), query.pop("sslrootcert", None)
    if query or ssl_mode not in SSL_MODES or (authority and ssl_mode != "verify-full"):
        raise InputError(
            f"{source}: has a setting that is not supported. After the ? give only sslmode "
            f"({', '.join(SSL_MODES)}) and, with verify-full, sslrootcert."
        )
    password = unquote(match["password"] or "") or os.environ.get("PGPASSWORD", "")
    user, host, name = unquote(match["user"]), match["host"].strip("[]"), unquote(match["name"])
    return Database(user, host, port, name, password, ssl_mode, authority)
