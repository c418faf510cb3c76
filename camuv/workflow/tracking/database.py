"""An SQL store, for what MLflow's client would do badly or not at all."""

import sqlite3
import threading
from concurrent.futures import Future
from contextlib import closing
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from sqlalchemy import Connection, NullPool, create_engine, inspect, make_url, text

from camuv.errors import InputError
from camuv.workflow.console import shell_line
from camuv.workflow.credentials import hide_in_uri

ARTIFACTS = "mlruns"
_MIGRATIONS = str(distribution("mlflow").locate_file("mlflow/store/db_migrations"))


class Database:
    """`file` is None for a database server. `artifacts` is the folder for the runs' files."""

    def __init__(self, uri: str, timeout: float) -> None:
        if "%" in _MIGRATIONS:  # MLflow hands the path to Alembic's config unescaped.
            raise InputError(
                "MLflow cannot open a database while it is installed under a path with a '%' in "
                "it. Install camuv in another folder; your data may stay here"
            )
        self._uri, self._timeout = uri, timeout
        self._engine = create_engine(uri, poolclass=NullPool)
        self.file = _sqlite_file(uri)
        self.artifacts = (self.file.parent if self.file else Path.cwd()) / ARTIFACTS
        if self.file:
            self._timeout = float(str(self._engine.url.query.get("timeout", timeout)))

    @property
    def is_new(self) -> bool:
        return self.file is not None and not (self.file.exists() and self.file.stat().st_size)

    def wait_for_lock(self) -> None:
        """MLflow itself would wait for a locked SQLite file for minutes."""
        if self.file and not self.is_new:
            with closing(sqlite3.connect(self.file, timeout=self._timeout)) as connection:
                connection.execute("BEGIN EXCLUSIVE")

    def reach(self) -> None:
        """Try a server once, where MLflow would try for minutes. Drivers share no time limit."""
        if self.file:
            return self.wait_for_lock()
        answer: Future[None] = Future()

        def connect() -> None:
            try:
                self._engine.connect().close()
                answer.set_result(None)
            except Exception as error:
                answer.set_exception(error)

        attempt = threading.Thread(target=connect, daemon=True)
        attempt.start()
        attempt.join(self._timeout)
        if not answer.done():
            raise TimeoutError(f"no answer in {self._timeout:g} s")
        return answer.result()

    def check_schema(self) -> None:
        """Refuse another MLflow's store. The client would migrate it, and lock that MLflow out."""
        from alembic.runtime.migration import MigrationContext
        from alembic.script import ScriptDirectory
        from mlflow import __version__

        with self._engine.connect() as connection:
            if not inspect(connection).has_table("experiments"):
                return
            found = MigrationContext.configure(connection).get_current_revision()
        scripts = ScriptDirectory(_MIGRATIONS)
        if found == scripts.get_current_head():
            return
        if found is None or found in {script.revision for script in scripts.walk_revisions()}:
            upgrade = shell_line(["mlflow", "db", "upgrade", hide_in_uri(self._uri)])
            raise InputError(
                f"an MLflow older than {__version__} made this store, and could not open it once "
                f"upgraded. It is untouched. To upgrade it, back it up and run:\n  {upgrade}"
            )
        raise InputError(
            f"an MLflow newer than {__version__} made this store. It is untouched. "
            "To use it, run:\n  pip install --upgrade mlflow"
        )

    def follow_move(self, experiment: str) -> bool:
        """Point `experiment`, and camuv's others, at files that have moved with their folder.

        MLflow stores absolute paths, and its client cannot change them.
        """
        ours = text(
            "SELECT experiment_id, artifact_location FROM experiments WHERE experiment_id = :id "
            "OR experiment_id IN (SELECT experiment_id FROM runs WHERE run_uuid IN "
            "(SELECT run_uuid FROM tags WHERE tags.key = 'camuv.version'))"
        )
        with self._engine.begin() as connection:
            rows = connection.execute(ours, {"id": int(experiment)}).all()
            moved = [self._follow(connection, *row) for row in rows]
        return any(moved)

    def _follow(self, connection: Connection, experiment: int, location: str | None) -> bool:
        old, new = _local(location), self._here(location)
        # Several working folders may share a server, so only a folder that is gone has moved.
        if not old or not new or (not self.file and old.exists()):
            return False
        query = text("SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = :id")
        runs = [
            {"id": run, "uri": folder.as_uri()}
            for run, uri in connection.execute(query, {"id": experiment})
            if (folder := self._here(uri)) and folder.is_dir()
        ]
        # With no files here, the place may be one that the user chose.
        if not runs and not (self.file and old.name == ARTIFACTS and not old.parent.exists()):
            return False
        if runs:
            change = text("UPDATE runs SET artifact_uri = :uri WHERE run_uuid = :id")
            connection.execute(change, runs)
        change = text("UPDATE experiments SET artifact_location = :uri WHERE experiment_id = :id")
        connection.execute(change, {"id": experiment, "uri": new.as_uri()})
        return True

    def _here(self, uri: str | None) -> Path | None:
        """Where a path within some other folder's mlruns/ would be within ours."""
        path = _local(uri)
        for root in (path, *path.parents) if path else ():
            if path and root.name == ARTIFACTS:
                same = root.resolve() == self.artifacts.resolve()
                return None if same else self.artifacts / path.relative_to(root)
        return None


def _sqlite_file(uri: str) -> Path | None:
    url = make_url(uri)
    if url.get_backend_name() != "sqlite":
        return None
    name = url.database or ":memory:"
    if "uri" in url.query and name.startswith("file:"):
        name = url2pathname(urlsplit(name).path)
    if name == ":memory:" or url.query.get("mode") == "memory":
        raise InputError("a store in memory would be lost at once; name a file")
    return Path(name).absolute()


def _local(uri: str | None) -> Path | None:
    if uri and uri.startswith("file:"):
        return Path(url2pathname(urlsplit(uri).path))
    return Path(uri) if uri and Path(uri).is_absolute() else None
