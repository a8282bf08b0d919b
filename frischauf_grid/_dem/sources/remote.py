"""What one opening of a DEM knows of its files on a server."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import PurePosixPath
from urllib.parse import unquote

from frischauf_grid._base import http
from frischauf_grid._dem.sources.cache import new_key
from frischauf_grid._dem.sources.sidecars import sidecar_names, spellings

HEAD_BYTES = 16384
AT_ONCE = 8  # small requests
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html)", re.I)


class Opening:
    """One opening of a DEM. Nothing that is kept from another one is used for it.

    It travels to workers, which then ask for the same versions and know what is absent.
    """

    def __init__(self) -> None:
        self.key = new_key()
        self.client = http.Client()
        self._absent: set[str] = set()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Opening) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)

    def start_of(self, url: str) -> http.Start:
        """The first bytes of a file, fetched once."""
        return _start_of(self, url)

    def has(self, url: str, main: str) -> bool:
        """Whether the server has a file that may lie beside the one at `main`."""
        if url not in self._absent:
            try:
                start = self.start_of(url)
                # Some servers answer any address with a page, or with the file itself.
                is_echo = start.head == self.start_of(main).head and url != main
                if not (_WEB_PAGE.match(start.head) or is_echo):
                    return True
            except http.MissingError:
                if self.client.has_met(url):  # it was there, so GDAL must not go on without it
                    raise
            self._absent.add(url)
        return False

    def sidecars(self, url: str, name: str) -> dict[str, str]:
        """The addresses of the sidecars of the file at `url`, by name. Its own is `name`."""
        if not PurePosixPath(name).suffix:
            return {}  # such an address is a service's, and others beside it mean other things

        def find(sidecar: str) -> tuple[str, str | None]:
            # Each try costs a request, and capitals come with a file whose own ending has them.
            tried = spellings(sidecar)[: 2 if PurePosixPath(name).suffix.isupper() else 1]
            urls = ((each, http.beside(url, each)) for each in tried)
            return next((pair for pair in urls if self.has(pair[1], url)), (sidecar, None))

        with ThreadPoolExecutor(AT_ONCE) as pool:
            return {each: found for each, found in pool.map(find, sidecar_names(name)) if found}


def name_in(url: str) -> str:
    """The last part of an address's path."""
    return unquote(http.shown_url(url).rstrip("/").rpartition("/")[2])


@lru_cache(maxsize=256)
def _start_of(opening: Opening, url: str) -> http.Start:
    return opening.client.peek(url, HEAD_BYTES)
