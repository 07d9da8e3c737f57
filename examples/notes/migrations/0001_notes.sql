CREATE TABLE notes (
  id TEXT PRIMARY KEY DEFAULT (lower(hex(randomblob(16)))),
  owner TEXT NOT NULL,
  title TEXT NOT NULL,
  text TEXT NOT NULL,
  file TEXT,
  deleted TEXT
);
CREATE INDEX notes_by_owner ON notes (owner);
