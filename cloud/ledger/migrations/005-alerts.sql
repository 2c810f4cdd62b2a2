CREATE TABLE incidents (
  id uuid PRIMARY KEY,
  account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE,
  kind text NOT NULL,
  -- As in tallies: a provider's code or a destination's id.
  subject text COLLATE "C" NOT NULL,
  title text NOT NULL,
  detail text NOT NULL,
  -- Whatever failed from this time on belongs to it.
  covers_from timestamptz NOT NULL,
  -- The latest sign of trouble, and the latest success.
  seen_at timestamptz NOT NULL,
  success_at timestamptz,
  acknowledged_at timestamptz,
  resolved_at timestamptz
);

CREATE UNIQUE INDEX incidents_unresolved ON incidents (account_id, subject, kind) WHERE resolved_at IS NULL;
CREATE INDEX incidents_by_account ON incidents (account_id, id);
CREATE INDEX incidents_resolved ON incidents (resolved_at) WHERE resolved_at IS NOT NULL;

CREATE TABLE alert_channels (
  id uuid PRIMARY KEY,
  -- Null: it hears of every account.
  account_id bigint REFERENCES accounts ON DELETE CASCADE,
  type text NOT NULL,
  name text NOT NULL,
  -- All its settings, since for most channels the URL is itself the secret.
  sealed bytea NOT NULL,
  -- Saved with an account's token, so DESTINATION_ALLOW does not apply to it.
  public_only boolean NOT NULL,
  last_sent_at timestamptz,
  -- Null once a later notice has gone through.
  last_error text
);

CREATE INDEX alert_channels_by_account ON alert_channels (account_id, id);

-- The outbox. A notice is written in the transaction that opens or resolves its incident, and removed once it is sent.
CREATE TABLE notices (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  ordinal bigint GENERATED ALWAYS AS IDENTITY,
  channel_id uuid NOT NULL REFERENCES alert_channels ON DELETE CASCADE,
  -- No foreign key: the all-clear for a deleted account outlives its incident.
  incident_id uuid NOT NULL,
  -- JSON.
  message text NOT NULL,
  attempts integer NOT NULL DEFAULT 0,
  claimed boolean NOT NULL DEFAULT false,
  -- When to try next or, while it is claimed, when the claim expires.
  due_at timestamptz NOT NULL DEFAULT now()
);

CREATE INDEX notices_in_order ON notices (channel_id, incident_id, ordinal);
