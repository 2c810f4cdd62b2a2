-- Bulk replay --------------------------------------------------------------------------------------------------------

-- A job walks its rows in the order of their ids. A step's work and its cursor commit together.
CREATE TABLE replays (
  id uuid PRIMARY KEY,
  -- Null: it spans accounts.
  account_id bigint REFERENCES accounts ON DELETE CASCADE,
  kind text NOT NULL CHECK (kind IN ('deliveries', 'backfill', 'rejected')),
  -- JSON, as text: an event type may hold NUL.
  filter text NOT NULL,
  status text NOT NULL DEFAULT 'running' CHECK (status IN ('running', 'completed', 'cancelling', 'cancelled')),
  -- The last row that it has dealt with, and the last that matched when it was made.
  cursor uuid,
  last_id uuid,
  total bigint NOT NULL,
  replayed bigint NOT NULL DEFAULT 0,
  -- Counts by reason.
  skipped jsonb NOT NULL DEFAULT '{}',
  withdrawn bigint NOT NULL DEFAULT 0,
  stepped_at timestamptz NOT NULL DEFAULT now(),
  ended_at timestamptz
);

CREATE INDEX replays_by_account ON replays (account_id, id);
CREATE INDEX replays_unfinished ON replays (stepped_at) WHERE ended_at IS NULL;

-- The job that made a delivery owed, and how it had ended before, so that cancelling the job can put it back.
ALTER TABLE owed ADD job_id uuid, ADD was_ended jsonb;

CREATE INDEX owed_by_job ON owed (job_id) WHERE job_id IS NOT NULL;
