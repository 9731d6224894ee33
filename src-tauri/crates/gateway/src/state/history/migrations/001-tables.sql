-- Times are milliseconds since 1970. There is no index: every call would pay for it, and a scan is quick.
CREATE TABLE calls (
    id INTEGER PRIMARY KEY,
    at INTEGER NOT NULL,
    server_id INTEGER NOT NULL,
    server_name TEXT NOT NULL,
    agent TEXT NOT NULL,
    user TEXT,
    workspace TEXT NOT NULL,
    method TEXT NOT NULL,
    tool TEXT NOT NULL,
    outcome TEXT NOT NULL,
    duration_ms REAL NOT NULL,
    held TEXT,
    held_ms INTEGER NOT NULL,
    correlation_id TEXT,
    error TEXT
);

-- AUTOINCREMENT remembers the highest id after its row has gone.
CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at INTEGER NOT NULL,
    type TEXT NOT NULL,
    server_id INTEGER,
    server_name TEXT,
    user TEXT,
    workspace TEXT,
    correlation_id TEXT,
    body TEXT NOT NULL
);

CREATE TABLE last_calls (
    workspace TEXT NOT NULL,
    agent TEXT NOT NULL,
    at INTEGER NOT NULL,
    PRIMARY KEY (workspace, agent)
) WITHOUT ROWID;
