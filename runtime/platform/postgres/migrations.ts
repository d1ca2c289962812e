/** A plan is kept for as long as its connection, and one that was made for an empty table would scan. */
const PLANNED_ONCE = 'SET enable_seqscan = off SET enable_bitmapscan = off SET plan_cache_mode = force_generic_plan';
const CHURNS = 'WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false)';

/**
 * Each leads from the format of its index to the next, in the schema `s`. One that was released never changes. The
 * servers of the release before go on running beside it, so it may only add.
 */
export const MIGRATIONS = [
  (s: string) => `
    CREATE TABLE ${s}.deployment (format int NOT NULL, master_key text NOT NULL, former_key text, blobs text NOT NULL);
    CREATE TABLE ${s}.items (
      partition text COLLATE "C", key text COLLATE "C", version text, due_at float8, expires_at float8,
      value bytea NOT NULL, PRIMARY KEY (partition, key)
    ) WITH (autovacuum_vacuum_scale_factor = 0.02);
    CREATE INDEX items_by_due ON ${s}.items (due_at) WHERE due_at IS NOT NULL;
    CREATE TABLE ${s}.blobs (key text COLLATE "C" PRIMARY KEY, data bytea NOT NULL);
    ALTER TABLE ${s}.blobs ALTER data SET STORAGE EXTERNAL;
    CREATE TABLE ${s}.messages (
      digest bytea PRIMARY KEY, visible_at timestamptz NOT NULL, group_name text, server text, failures int NOT NULL,
      body text NOT NULL
    ) ${CHURNS};
    CREATE INDEX messages_by_time ON ${s}.messages (visible_at);
    CREATE TABLE ${s}.servers (
      id text PRIMARY KEY, started_at timestamptz NOT NULL DEFAULT now(), seen_at timestamptz NOT NULL DEFAULT now(),
      gone_at timestamptz, beats float8 NOT NULL DEFAULT 0, returns int NOT NULL DEFAULT 0,
      has_left boolean NOT NULL DEFAULT false, is_swept boolean NOT NULL DEFAULT false,
      facts json NOT NULL, load json NOT NULL, backlog json
    ) ${CHURNS};

    CREATE FUNCTION ${s}.write_items(
      kinds text[], partitions text[], keys text[], versions text[], dues float8[], expiries float8[], expected text[],
      sizes int[], bytes bytea
    ) RETURNS text LANGUAGE plpgsql ${PLANNED_ONCE} AS $$
    DECLARE
      place int := 1;
      done text := '';
    BEGIN
      FOR i IN 1 .. cardinality(kinds) LOOP
        IF kinds[i] = 'add' THEN
          INSERT INTO ${s}.items
          VALUES (partitions[i], keys[i], versions[i], dues[i], expiries[i], substr(bytes, place, sizes[i]))
          ON CONFLICT DO NOTHING;
        ELSIF kinds[i] = 'put' THEN
          INSERT INTO ${s}.items
          VALUES (partitions[i], keys[i], versions[i], dues[i], expiries[i], substr(bytes, place, sizes[i]))
          ON CONFLICT (partition, key) DO UPDATE SET
            version = excluded.version, due_at = excluded.due_at, expires_at = excluded.expires_at, value = excluded.value;
        ELSIF kinds[i] = 'replace' THEN
          UPDATE ${s}.items
          SET version = versions[i], due_at = dues[i], expires_at = expiries[i], value = substr(bytes, place, sizes[i])
          WHERE partition = partitions[i] AND key = keys[i] AND version = expected[i];
        ELSE
          DELETE FROM ${s}.items
          WHERE partition = partitions[i] AND key = keys[i] AND (expected[i] IS NULL OR version = expected[i]);
        END IF;
        done := done || FOUND::int::text;
        place := place + sizes[i];
      END LOOP;
      RETURN done;
    END $$;

    CREATE FUNCTION ${s}.read_items(partitions text[], starts text[], ends text[], limits int[], descending boolean[])
    RETURNS TABLE (request int, key text, version text, due_at float8, expires_at float8, value bytea)
    LANGUAGE plpgsql STABLE ${PLANNED_ONCE} SET enable_sort = off AS $$
    BEGIN
      FOR i IN 1 .. cardinality(partitions) LOOP
        IF descending[i] THEN
          RETURN QUERY SELECT i - 1, it.key, it.version, it.due_at, it.expires_at, it.value FROM ${s}.items it
          WHERE it.partition = partitions[i] AND it.key >= starts[i] AND it.key < ends[i]
          ORDER BY it.key DESC LIMIT limits[i];
        ELSE
          RETURN QUERY SELECT i - 1, it.key, it.version, it.due_at, it.expires_at, it.value FROM ${s}.items it
          WHERE it.partition = partitions[i] AND it.key >= starts[i] AND it.key < ends[i]
          ORDER BY it.key LIMIT limits[i];
        END IF;
      END LOOP;
    END $$;`,
];
