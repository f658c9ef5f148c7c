"""The web server, and its guards: any web page that the user has open can send requests to this machine."""

import asyncio
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import orjson
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler, StaticFileHandler

from pipeline.errors import InputError
from pipeline.jobs.review.answers import Answers

ADDRESS = "127.0.0.1"
_MOST_REQUEST_BYTES = 1_000_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "frame-ancestors 'none'",
}


class Server:
    """Listens from the moment that it is made, which must be inside a running event loop."""

    def __init__(self, answers: Answers, port: int) -> None:
        try:
            sockets = bind_sockets(port, ADDRESS)
        except OSError as error:
            raise InputError(
                f"cannot listen on port {port}: {error.strerror}; leave out --port, or give another"
            ) from None
        self.answers, self.token, port = answers, secrets.token_urlsafe(24), sockets[0].getsockname()[1]
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (ADDRESS, "localhost")}
        self.url = f"http://{ADDRESS}:{port}/{self.token}/"
        # One thread, so that edits take effect in the order of their coming, while the video is still served.
        self.worker = ThreadPoolExecutor(1)
        routes: list[Any] = [
            (r"/[^/]+/", _Page),
            (r"/[^/]+/video/([0-9]{1,4})", _Video, {"path": ""}),
            (r"/[^/]+/frame/([0-9]{1,10})", _Picture),
            (r"/[^/]+/players/([0-9]{1,10})", _Players),
            (r"/[^/]+/(suspects|writing)", _Question),
            (r"/[^/]+/(add|remove|undo|redo|write)", _Order),
        ]
        # Nothing is logged, as every address holds the token.
        application = Application(routes, server=self, default_handler_class=_Nothing, log_function=lambda _: None)
        self._http = HTTPServer(application, max_body_size=_MOST_REQUEST_BYTES)
        self._http.add_sockets(sockets)

    async def close(self) -> None:
        """An edit that has begun is finished and saved."""
        self._http.stop()
        await self._http.close_all_connections()
        await asyncio.to_thread(self.worker.shutdown, cancel_futures=True)


class _Guarded(RequestHandler):
    @property
    def server(self) -> Server:
        return self.settings["server"]

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        request = self.request
        host, origin = request.headers.get("Host", "").lower(), request.headers.get("Origin")
        # A name that someone has pointed at this machine would make their page our page's equal.
        own_host = host in self.server.hosts
        own_page = origin == f"http://{host}" or (origin is None and request.method in ("GET", "HEAD"))
        token = request.path.removeprefix("/").partition("/")[0]
        if not (own_host and own_page and secrets.compare_digest(token.encode(), self.server.token.encode())):
            raise HTTPError(403)

    def write_error(self, status_code: int, **_: Any) -> None:
        remedies = {403: "open the whole address that `monoball review` printed", 500: "see the terminal"}
        self.finish({"error": f"{self._reason.lower()}; {remedies.get(status_code, 'reload the page')}"})

    async def answer(
        self, work: Callable[[], Any], content_type: str = "application/json", *, in_turn: bool = True
    ) -> None:
        try:
            body = await asyncio.get_running_loop().run_in_executor(self.server.worker if in_turn else None, work)
        except InputError as error:
            self.set_status(400)
            body, content_type = {"error": str(error).encode(errors="replace").decode()}, "application/json"
        self.set_header("Content-Type", content_type)
        self.finish(body if isinstance(body, bytes) else orjson.dumps(body))


class _Nothing(_Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)


class _Page(_Guarded):
    async def get(self) -> None:
        await self.answer(self.server.answers.page, "text/html; charset=utf-8")


class _Picture(_Guarded):
    async def get(self, frame: str) -> None:
        await self.answer(lambda: self.server.answers.picture(int(frame)), "image/jpeg")


class _Players(_Guarded):
    async def get(self, frame: str) -> None:
        await self.answer(lambda: self.server.answers.players(int(frame)))


class _Question(_Guarded):
    async def get(self, name: str) -> None:
        await self.answer(getattr(self.server.answers, name), in_turn=name != "suspects")


class _Order(_Guarded):
    async def post(self, name: str) -> None:
        await self.answer(lambda: self.server.answers.obey(name, self.request.body))


class _Video(_Guarded, StaticFileHandler):
    """Videos are asked for by number, so no request ever names a path."""

    def parse_url_path(self, url_path: str) -> str:
        if int(url_path) >= len(videos := self.server.answers.videos):
            raise HTTPError(404)
        video = videos[int(url_path)].resolve()
        self.root = str(video.parent)
        return video.name

    def compute_etag(self) -> None:
        """The usual one is a hash of the whole file."""

    def get_content_type(self) -> str:
        """Not from the file's name, which could pass it off as a page. Browsers tell the container themselves."""
        return "video/mp4"
