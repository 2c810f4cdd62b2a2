-- A token gives access to one account. It is random and long, so a plain SHA-256 is enough to keep it unreadable.
CREATE TABLE tokens (
  id uuid PRIMARY KEY,
  account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE,
  name text NOT NULL,
  hash bytea NOT NULL UNIQUE
);

CREATE INDEX tokens_by_account ON tokens (account_id, id);

CREATE SEQUENCE account_ids;

-- The id for an account that did not choose one. It is never given twice, and passes over those that users chose.
CREATE FUNCTION next_account_id() RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  candidate bigint;
BEGIN
  LOOP
    candidate := nextval('account_ids');
    EXIT WHEN NOT EXISTS (SELECT FROM accounts WHERE id = candidate);
  END LOOP;
  RETURN candidate;
END $$;
