-- The tables are explained in the SQLite migration of the same name.

CREATE TABLE bundles (
    id TEXT PRIMARY KEY,
    expires BIGINT
);
CREATE INDEX bundles_loose ON bundles (expires) WHERE expires IS NOT NULL;

CREATE TABLE pieces (
    bundle TEXT NOT NULL,
    key BIGINT NOT NULL,
    origin TEXT NOT NULL,
    size BIGINT NOT NULL,
    PRIMARY KEY (bundle, key)
);
CREATE INDEX pieces_of_blob ON pieces (origin, key);

CREATE TABLE blobs (
    origin TEXT NOT NULL,
    key BIGINT NOT NULL,
    data BYTEA NOT NULL,
    PRIMARY KEY (origin, key)
);

CREATE TABLE datasets (
    name TEXT COLLATE "C" PRIMARY KEY,
    revision BIGINT NOT NULL,
    bundle TEXT NOT NULL REFERENCES bundles,
    chunks BIGINT NOT NULL,
    info TEXT NOT NULL
);

CREATE TABLE models (
    name TEXT COLLATE "C" PRIMARY KEY,
    version BIGINT NOT NULL,
    bundle TEXT NOT NULL REFERENCES bundles,
    dataset_revision BIGINT,
    description TEXT NOT NULL,
    header BYTEA NOT NULL
);

CREATE TABLE model_changes (count BIGINT NOT NULL);
INSERT INTO model_changes VALUES (0);

CREATE TABLE jobs (
    number BIGINT PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    model TEXT NOT NULL,
    state TEXT NOT NULL,
    stage TEXT NOT NULL,
    progress DOUBLE PRECISION NOT NULL DEFAULT 0,
    error TEXT,
    attempt BIGINT NOT NULL DEFAULT 0,
    lapses BIGINT NOT NULL DEFAULT 0,
    lease BIGINT NOT NULL DEFAULT 0,
    finished BIGINT,
    bundle TEXT NOT NULL
);
CREATE INDEX jobs_finished ON jobs (finished, model);

CREATE TABLE tasks (
    job BIGINT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    task TEXT NOT NULL
);

-- Tiles are compressed already, and chunks would gain little for the time it takes.
ALTER TABLE blobs ALTER data SET STORAGE EXTERNAL;
