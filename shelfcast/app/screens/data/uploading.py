"""Taking files in: from a browser, as the body of a request, or from among those that the inbox set aside."""

import uuid
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse, Response

from shelfcast.app.jobs import Job
from shelfcast.app.roles import WORK
from shelfcast.app.routes import change, endpoint, page, question
from shelfcast.app.screens.data.kinds import FILE_KINDS, SALES, known_kind, likely_kind
from shelfcast.app.uploads import Incoming, Upload
from shelfcast.app.visit import Done, NotFound, Visit
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.sources.inbox import failed_files, forget_failure
from shelfcast.warehouse.home import KINDS

_LARGEST_GUESSED = 20 * 10**6  # bytes: a larger file is most likely sales, and slow to read once more


def address_of(upload: Upload) -> str:
    return f"/data/uploads/{upload.id}"


def loading_job(visit: Visit, upload: Upload) -> Job | None:
    """The job that is loading it now."""
    job = visit.site.runs.find(upload.job or "")
    return job if job and job.is_open else None


def require_at_rest(visit: Visit, upload: Upload) -> None:
    if job := loading_job(visit, upload):
        raise Conflict(f"{job.author or 'Someone'} is already loading these files, so they cannot be changed.")


def kind_of_inbox_file(path: Path) -> str:
    return next((part for part in reversed(path.parts[-3:-1]) if part in KINDS), SALES)


async def receive(visit: Visit) -> Response:
    """The browser makes up the upload's id, so that a file that is sent again joins the same upload."""
    request, uploads = visit.request, visit.site.uploads
    key, query = request.path_params["upload"], request.query_params
    uploads.folder(key)
    if request.headers.get("content-type") != "application/octet-stream":  # which a form on another site cannot send
        raise ShelfcastError("The file was not sent as it should be. Reload the page, and try again.")
    kind = known_kind(query.get("kind") or likely_kind(query.get("name", "")) or SALES)
    # An ERP calls its open orders "purchase orders", so that name settles nothing.
    is_open = not query.get("kind") and likely_kind(query.get("name", "")) in (None, "purchase_orders")
    await run_in_threadpool(uploads.sweep)
    with uploads.receiving(query.get("name", ""), int(request.headers.get("content-length", 0))) as incoming:
        try:
            async for chunk in request.stream():
                await run_in_threadpool(incoming.write, chunk)
        except ClientDisconnect:
            raise ShelfcastError(f"{incoming.name} was cut off. Send it again.") from None
        upload = await run_in_threadpool(
            _keep, visit, key, incoming, kind, is_guess=is_open and incoming.size <= _LARGEST_GUESSED
        )
    return JSONResponse({"go": address_of(upload)})


def _keep(
    visit: Visit, key: str, incoming: Incoming, kind: str, set_aside: str | None = None, is_guess: bool = False
) -> Upload:
    with visit.site.uploads.lock:
        upload = visit.site.uploads.find(key) or Upload(id=key, author=visit.person.name)
        require_at_rest(visit, upload)
        visit.site.uploads.keep(upload, incoming, kind, set_aside, is_guess)
        return upload


def open_set_aside(visit: Visit) -> dict[str, str]:
    """A copy becomes an upload, so that its questions can be answered."""
    path, name = _set_aside(visit)
    with visit.site.uploads.receiving(path.name, path.stat().st_size) as incoming, path.open("rb") as stream:
        while chunk := stream.read(1 << 20):
            incoming.write(chunk)
        key = uuid.uuid5(uuid.NAMESPACE_URL, name).hex
        return {"go": address_of(_keep(visit, key, incoming, kind_of_inbox_file(Path(name)), name))}


def clear_set_aside(visit: Visit) -> Done:
    path, _ = _set_aside(visit)
    forget_failure(path)
    return Done(f"Took {path.name} off the list of files that were set aside.")


def _set_aside(visit: Visit) -> tuple[Path, str]:
    for path in failed_files(visit.home):
        if (name := path.relative_to(visit.home.inbox).as_posix()) == visit.given.get("file"):
            return path, name
    raise Conflict("That file is no longer set aside. Someone has loaded it, or taken it off the list.")


def example(visit: Visit) -> Response:
    if (kind := visit.text("kind")) not in FILE_KINDS:
        raise NotFound("There is no such example. Data lists the kinds of file.")
    headers = {"content-disposition": f'attachment; filename="example-{kind.replace("_", "-")}.csv"'}
    return Response(FILE_KINDS[kind].example, media_type="text/csv", headers=headers)


ROUTES = [
    endpoint("POST", "/data/uploads/{upload}/files", receive, WORK),
    question("/data/set-aside/open", open_set_aside, WORK),
    change("/data/set-aside/clear", clear_set_aside, WORK),
    page("/data/examples/{kind}", example),
]
