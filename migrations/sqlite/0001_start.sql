-- Times are milliseconds since 1970. Both databases have the same tables and columns.

-- A bundle is an unchanging set of numbered pieces: the chunks of one dataset revision, or the
-- tiles of one model version. `expires` is NULL while a name points to it, 0 once it is being
-- swept away, and otherwise the time until which it is kept for its writer or its last readers.
CREATE TABLE bundles (
    id TEXT PRIMARY KEY,
    expires INTEGER
) STRICT, WITHOUT ROWID;
CREATE INDEX bundles_loose ON bundles (expires) WHERE expires IS NOT NULL;

-- A piece's bytes are the blob (origin, key): `origin` is the bundle that first held them.
CREATE TABLE pieces (
    bundle TEXT NOT NULL,
    key INTEGER NOT NULL,
    origin TEXT NOT NULL,
    size INTEGER NOT NULL,
    PRIMARY KEY (bundle, key)
) STRICT, WITHOUT ROWID;
CREATE INDEX pieces_of_blob ON pieces (origin, key);

CREATE TABLE blobs (
    origin TEXT NOT NULL,
    key INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (origin, key)
) STRICT;

CREATE TABLE datasets (
    name TEXT PRIMARY KEY,
    revision INTEGER NOT NULL,
    bundle TEXT NOT NULL REFERENCES bundles,
    chunks INTEGER NOT NULL,
    info TEXT NOT NULL
) STRICT;

-- A version's id is that of its bundle.
CREATE TABLE models (
    name TEXT PRIMARY KEY,
    version INTEGER NOT NULL,
    bundle TEXT NOT NULL REFERENCES bundles,
    dataset_revision INTEGER,
    description TEXT NOT NULL,
    header BLOB NOT NULL
) STRICT;
CREATE INDEX models_bundle ON models (name, bundle);

-- One row, which replicas poll to learn that their caches may be stale.
CREATE TABLE model_changes (count INTEGER NOT NULL) STRICT;
INSERT INTO model_changes VALUES (0);

-- `attempt` counts claims, and only its holder may write. `lapses` counts leases that ran out.
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    model TEXT NOT NULL,
    state TEXT NOT NULL,
    stage TEXT NOT NULL,
    progress REAL NOT NULL DEFAULT 0,
    error TEXT,
    attempt INTEGER NOT NULL DEFAULT 0,
    lapses INTEGER NOT NULL DEFAULT 0,
    lease INTEGER NOT NULL DEFAULT 0,
    finished INTEGER,
    bundle TEXT NOT NULL
) STRICT;
CREATE INDEX jobs_finished ON jobs (finished, model);

-- Apart from the job, whose row is rewritten with each report of progress.
CREATE TABLE tasks (
    job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    task TEXT NOT NULL
) STRICT;
