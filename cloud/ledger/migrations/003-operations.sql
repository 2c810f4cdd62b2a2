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

-- Retention ----------------------------------------------------------------------------------------------------------

-- Sorts before every id made at or after this time.
CREATE FUNCTION first_id_at(at timestamptz) RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
  RETURN rpad(lpad(to_hex((extract(epoch FROM at) * 1000)::bigint), 12, '0'), 32, '0')::uuid;

CREATE FUNCTION time_of(id uuid) RETURNS timestamptz LANGUAGE sql IMMUTABLE PARALLEL SAFE
  RETURN to_timestamp(('x' || left(replace(id::text, '-', ''), 12))::bit(48)::bigint / 1000.0);

-- How far retention has come in each account's requests, so that a step never starts by passing what it had to keep.
CREATE TABLE retention_walks (
  account_id bigint PRIMARY KEY REFERENCES accounts ON DELETE CASCADE,
  cursor uuid,
  -- Rows looked at since it last started over.
  seen bigint NOT NULL DEFAULT 0,
  -- Set once it has caught up.
  starts_over_at timestamptz,
  stepped_at timestamptz
);

-- Private accounts ---------------------------------------------------------------------------------------------------

-- Set when an account is made private: its requests below this id have yet to be looked at.
ALTER TABLE accounts ADD erase_below uuid, ADD made_private_at timestamptz;

CREATE INDEX accounts_to_erase ON accounts (id) WHERE erase_below IS NOT NULL;

-- When to look at a private request again. There is no key, so that whoever adds a row never waits for another.
CREATE TABLE erasures (
  request_id uuid NOT NULL,
  due_at timestamptz NOT NULL DEFAULT now()
) WITH (autovacuum_vacuum_scale_factor = 0.02, vacuum_truncate = false);

CREATE INDEX erasures_by_request ON erasures (request_id);
CREATE INDEX erasures_by_timer ON erasures (due_at);

-- Requests with something owed are not polled: however a delivery leaves "owed", its request is looked at then.
CREATE FUNCTION note_erasures() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO erasures (request_id)
  SELECT request_id FROM no_longer_owed
  WHERE account_id = ANY (ARRAY(
    SELECT account_id FROM (SELECT DISTINCT account_id FROM no_longer_owed OFFSET 0) AS each_account
    WHERE (SELECT private AND deleted_at IS NULL FROM accounts WHERE id = each_account.account_id)));
  RETURN NULL;
END $$;

CREATE TRIGGER note_erasures AFTER DELETE ON owed REFERENCING OLD TABLE AS no_longer_owed
  FOR EACH STATEMENT EXECUTE FUNCTION note_erasures();

-- Null where the message could not be read far enough to tell.
ALTER TABLE set_aside ADD account_id bigint;
