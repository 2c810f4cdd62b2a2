-- ANALYZE runs often on tables that grow or churn quickly. By default it sorts 30,000 values of every column, bodies and
-- headers too, which costs as much as a fifth of the writes. A tenth of that sample serves the few searches that the
-- planner has a say in, and none of them depends on the bulky columns. A column added later needs the same setting.
DO $$
DECLARE
  each record;
BEGIN
  FOR each IN
    SELECT attrelid::regclass AS relation, attname,
      atttypid IN ('text'::regtype, 'bytea'::regtype, 'integer[]'::regtype) AND attname NOT IN ('status', 'provider') AS bulky
    FROM pg_attribute
    WHERE attrelid = ANY ('{requests, payloads, owed, ended, attempts, dedupe_keys}'::regclass[])
      AND attnum > 0 AND NOT attisdropped
  LOOP
    EXECUTE format('ALTER TABLE %s ALTER %I SET STATISTICS %s', each.relation, each.attname,
      CASE WHEN each.bulky THEN 0 ELSE 10 END);
  END LOOP;
END $$;
