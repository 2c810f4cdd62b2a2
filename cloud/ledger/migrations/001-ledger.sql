-- Configuration ------------------------------------------------------------------------------------------------------

-- Columns named "sealed" hold JSON encrypted with ENCRYPTION_KEY.

-- One row. Opening it at start shows whether ENCRYPTION_KEY is the key that the ledger was written with.
CREATE TABLE site (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  sealed bytea NOT NULL
);

-- One sequence for all accounts, so a deleted and re-created account never repeats a version that a cache holds.
CREATE SEQUENCE config_versions;

CREATE TABLE accounts (
  id bigint PRIMARY KEY CHECK (id BETWEEN 0 AND 9007199254740991),
  version bigint NOT NULL DEFAULT nextval('config_versions'),
  -- The order of creation. Ids do not give it, since users may choose them.
  ordinal bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  name text NOT NULL,
  active boolean NOT NULL DEFAULT true,
  private boolean NOT NULL DEFAULT false,
  retention_days integer,
  mark text NOT NULL DEFAULT left(replace(gen_random_uuid()::text, '-', ''), 12),
  sealed bytea NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  -- A deleted account is gone for every reader at once; housekeeping then removes its rows in small steps.
  deleted_at timestamptz
);

CREATE INDEX accounts_deleted ON accounts (id) WHERE deleted_at IS NOT NULL;

CREATE TABLE sources (
  account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE,
  provider text NOT NULL,
  settings jsonb NOT NULL,
  sealed bytea NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (account_id, provider)
);

CREATE TABLE destinations (
  id uuid PRIMARY KEY,
  account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE,
  -- Text, not jsonb: a filter's strings may hold NUL. What SQL itself needs has a column of its own.
  settings text NOT NULL,
  sealed bytea NOT NULL,
  paused boolean NOT NULL DEFAULT false,
  paused_reason text,
  -- Has a concurrency or a rate limit.
  limited boolean NOT NULL DEFAULT false,
  timeout_secs double precision NOT NULL,
  retry_span_secs double precision NOT NULL,

  -- Kept by forward. These do not change the account's version.
  failures integer NOT NULL DEFAULT 0,
  failing_since timestamptz,
  down_since timestamptz,
  -- No attempt starts before this: the next slot of the rate limit, or the next probe while the destination is down.
  -- Setting it to the present makes the next sweep release the destination's backlog.
  opens_at timestamptz
) WITH (fillfactor = 50);

CREATE INDEX destinations_by_account ON destinations (account_id);
CREATE INDEX destinations_down ON destinations (id) WHERE down_since IS NOT NULL;

-- History ------------------------------------------------------------------------------------------------------------

-- These tables grow to tens of millions of rows. Their keys sort by time and their rows are written once, so indexes
-- grow at one end and old rows leave as a range from the other. They have no foreign keys, which cost a lookup a row.

CREATE TABLE requests (
  id uuid PRIMARY KEY,
  account_id bigint NOT NULL,
  -- Requests commit out of the order of their ids. With a snapshot, this tells a reader which it has not seen.
  txid xid8 NOT NULL DEFAULT pg_current_xact_id(),
  size integer NOT NULL,
  event_count integer NOT NULL,
  verified boolean NOT NULL,
  bookmarked boolean NOT NULL DEFAULT false,
  -- It came to a private account, and housekeeping has yet to look at it.
  to_erase boolean NOT NULL DEFAULT false,
  erased boolean NOT NULL DEFAULT false,
  provider text NOT NULL,
  status text NOT NULL CHECK (status IN ('accepted', 'duplicate', 'rejected')),
  reason text,
  detail text,
  method text NOT NULL,
  -- Only for a rejected request, whose signature may cover its URL and may be checked again.
  sealed_base bytea,
  path text NOT NULL,
  query text NOT NULL,
  sender_ip text,
  -- JSON: an array of [name, value].
  headers text NOT NULL,
  -- Null when it was too large, or has been erased.
  body bytea,
  -- JSON: the provider's names for the events inside, each once.
  event_types text NOT NULL,
  -- Hashes of event types, recipients and message ids.
  terms bigint[] NOT NULL,
  -- Two subscripts of terms for each event: its common type and the provider's. Null unless the types are mixed.
  type_places integer[],
  -- Positions of the events that dedupe had seen before.
  repeats integer[]
);

CREATE INDEX requests_by_account ON requests (account_id, id);
CREATE INDEX requests_by_txid ON requests (txid);
CREATE INDEX requests_by_term ON requests USING gin (terms);
CREATE INDEX requests_not_accepted ON requests (status, id) WHERE status <> 'accepted';
CREATE INDEX requests_bookmarked ON requests (id) WHERE bookmarked;
CREATE INDEX requests_to_erase ON requests (id) WHERE to_erase;

-- What was sent in place of a request's own content.
CREATE TABLE payloads (
  id uuid PRIMARY KEY,
  request_id uuid NOT NULL,
  method text NOT NULL,
  path text NOT NULL,
  -- A transform chose the path, so it is appended whatever the destination's append_path says.
  path_chosen boolean NOT NULL,
  query text NOT NULL,
  headers text NOT NULL,
  body bytea NOT NULL
);

-- A delivery is in exactly one of two tables, and moves between them in a single statement. "owed" is small and
-- changes all the time, so vacuum is quick; "ended" is large and never changes.
CREATE TABLE owed (
  id uuid PRIMARY KEY,
  request_id uuid NOT NULL,
  destination_id uuid NOT NULL,
  account_id bigint NOT NULL,
  -- On lanes 1 to 3, when the next attempt may start. On lane 0, when the claim expires.
  due_at timestamptz NOT NULL,
  -- What due_at was before the claim, so that a delivery which is handed back keeps its place.
  was_due_at timestamptz,
  -- When a lane message last went out for it.
  released_at timestamptz,
  -- The size of what is sent.
  size integer NOT NULL,
  -- The position of its one event, where the destination splits batches.
  part integer,
  -- Counted when claimed. The result of an attempt is taken only while this is still its number.
  attempts integer NOT NULL DEFAULT 0,
  -- Attempts that do not count against the retry schedule: those before the last replay, and probes.
  excused integer NOT NULL DEFAULT 0,
  -- The lane of the next attempt, or 0 while one is claimed.
  lane smallint NOT NULL CHECK (lane BETWEEN 0 AND 3),
  replay boolean NOT NULL DEFAULT false,
  -- The body is final: a transform has run on it, or it has been sent.
  settled boolean NOT NULL DEFAULT false,
  -- Null: the request's own content.
  payload_id uuid,
  -- Only for a replay to a one-off URL. Its destination_id then names no destination.
  sealed_target bytea
) WITH (
  autovacuum_vacuum_scale_factor = 0.02,
  autovacuum_vacuum_threshold = 5000,
  autovacuum_vacuum_cost_delay = 0,
  -- Giving pages back takes a lock that would stall every stage.
  vacuum_truncate = false
);

CREATE INDEX owed_by_timer ON owed (destination_id, lane, due_at, id);

CREATE TABLE ended (
  id uuid PRIMARY KEY,
  request_id uuid NOT NULL,
  destination_id uuid NOT NULL,
  account_id bigint NOT NULL,
  ended_at timestamptz NOT NULL DEFAULT now(),
  part integer,
  attempts integer NOT NULL,
  replay boolean NOT NULL,
  status text NOT NULL CHECK (status IN ('delivered', 'failed', 'cancelled')),
  reason text,
  sealed_target bytea
);

CREATE INDEX ended_by_account ON ended (account_id, id);
CREATE INDEX ended_by_destination ON ended (destination_id, id);
CREATE INDEX ended_undelivered ON ended (status, id) WHERE status <> 'delivered';

CREATE TABLE attempts (
  delivery_id uuid NOT NULL,
  started_at timestamptz NOT NULL,
  number integer NOT NULL,
  duration_ms integer NOT NULL,
  status_code smallint,
  -- A name such as "timeout", and what the system said.
  error text,
  error_detail text,
  -- Null: the request's own body was sent.
  payload_id uuid,
  url text NOT NULL,
  -- JSON arrays of [name, value], credentials masked.
  sent_headers text NOT NULL,
  reply_headers text NOT NULL,
  reply bytea NOT NULL,
  PRIMARY KEY (delivery_id, number)
);

-- The default compression is slower than the disk. Use lz4 where the server has it, and otherwise none.
DO $$
BEGIN
  ALTER TABLE requests ALTER body SET COMPRESSION lz4;
  ALTER TABLE payloads ALTER body SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
  ALTER TABLE requests ALTER body SET STORAGE EXTERNAL;
  ALTER TABLE payloads ALTER body SET STORAGE EXTERNAL;
END $$;

ALTER TABLE requests ALTER terms SET STORAGE EXTERNAL, ALTER type_places SET STORAGE EXTERNAL;

-- Work in progress ---------------------------------------------------------------------------------------------------

CREATE TABLE request_parts (
  request_id uuid NOT NULL,
  position integer NOT NULL,
  -- On the last part only: how many there are, and everything but the body.
  total integer,
  head text,
  data bytea NOT NULL,
  stored_at timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (request_id, position)
);

ALTER TABLE request_parts ALTER data SET STORAGE EXTERNAL;

CREATE TABLE dedupe_keys (
  -- A hash of the account's salt, the provider and the event's key.
  key uuid PRIMARY KEY,
  request_id uuid NOT NULL,
  expires_at timestamptz NOT NULL
);

CREATE INDEX dedupe_keys_by_expiry ON dedupe_keys (expires_at);

-- Queue messages that could not be used, kept whole.
CREATE TABLE set_aside (
  id uuid PRIMARY KEY,
  queue text NOT NULL,
  reason text NOT NULL,
  attributes text NOT NULL,
  data bytea NOT NULL
);

-- Deliveries wherever they are. Filters and ORDER BY id reach the indexes of both tables.
CREATE VIEW deliveries AS
  SELECT id, request_id, destination_id, account_id, part, attempts, replay, sealed_target,
         'pending'::text AS status, NULL::text AS reason, lane, due_at, NULL::timestamptz AS ended_at
  FROM owed
  UNION ALL
  SELECT id, request_id, destination_id, account_id, part, attempts, replay, sealed_target,
         status, reason, NULL::smallint, NULL::timestamptz, ended_at
  FROM ended;

-- The range of ids that a request's deliveries and payloads lie in. A neighbour's may lie there too: check request_id.
CREATE FUNCTION first_child(request_id uuid) RETURNS uuid LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN (left(request_id::text, 19) || '0000-000000000000')::uuid;

CREATE FUNCTION last_child(request_id uuid) RETURNS uuid LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN (left(request_id::text, 19) || 'ffff-ffffffffffff')::uuid;
