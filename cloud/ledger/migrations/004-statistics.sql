-- Counts by minute and again by hour, so that a chart costs the same however many requests are stored.
CREATE TABLE tallies (
  span_secs integer NOT NULL CHECK (span_secs IN (60, 3600)),
  starts_at timestamptz NOT NULL,
  -- -1 for requests that named no known account.
  account_id bigint NOT NULL,
  -- A provider's code for counts of requests, and a destination's id for those of deliveries.
  subject text COLLATE "C" NOT NULL,

  accepted bigint NOT NULL,
  duplicate bigint NOT NULL,
  rejected bigint NOT NULL,
  wrong_hash bigint NOT NULL,
  unknown_account bigint NOT NULL,
  events bigint NOT NULL,
  delivered bigint NOT NULL,
  failed bigint NOT NULL,
  failed_attempts bigint NOT NULL,
  -- How many deliveries fell in each of the fixed buckets.
  latency bigint[] NOT NULL,
  -- The highest sample.
  backlog bigint NOT NULL,

  -- The latest of each, from which incidents are found. A success is an accepted request or a delivery.
  success_at timestamptz,
  failure_at timestamptz,
  transform_error_at timestamptz,
  bad_signature_at timestamptz,
  PRIMARY KEY (span_secs, starts_at, account_id, subject)
) WITH (fillfactor = 70);

CREATE INDEX tallies_by_account ON tallies (account_id, span_secs, starts_at);
-- For a destination's latest outcome.
CREATE INDEX tallies_by_subject ON tallies (subject, starts_at) WHERE span_secs = 3600;

-- Set by a resume or a new URL. Failures tallied before it say nothing of the destination's health.
ALTER TABLE destinations ADD fresh_since timestamptz;

-- When each periodic chore last ran, in whichever process.
CREATE TABLE turns (
  chore text PRIMARY KEY,
  taken_at timestamptz NOT NULL
);
