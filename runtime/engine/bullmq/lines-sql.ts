// The operations of `lines.ts` on PostgreSQL. `lines-lua.ts` has the same steps.
//
// Each is one call of a function, so a node that freezes holds no lock. Nodes of several releases
// share these, so a function that changes needs a new name.

import { STRETCH_BYTES } from './lines-lua.js';

/** Keys share this many locks, since the server has room for only a few thousand. */
const LOCKS_PER_QUEUE = 1024;

/** A queue is often empty when a plan is made, and long when it is used, so plans must use the indexes. */
const define = (signature: string, body: string): string => `
CREATE OR REPLACE FUNCTION poolgen_1_${signature} LANGUAGE plpgsql
SET search_path FROM CURRENT SET enable_seqscan = off SET enable_bitmapscan = off
AS $$ ${body} $$;`;

const CLOCK = `
CREATE OR REPLACE FUNCTION poolgen_1_clock() RETURNS bigint LANGUAGE sql
AS $$ SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint $$;`;

const LOCK_KEYS = define(
  'lock_keys(q text, items jsonb) RETURNS void',
  `DECLARE bucket integer;
  BEGIN
    FOR bucket IN SELECT DISTINCT hashtext(item->>'key') & ${LOCKS_PER_QUEUE - 1}
      FROM jsonb_array_elements(items) AS item ORDER BY 1
    LOOP
      PERFORM pg_advisory_xact_lock(hashtext('poolgen:' || q), bucket);
    END LOOP;
  END`,
);

/** BullMQ locks active jobs in any order, so to wait for one while holding another would deadlock. */
const LOCK_JOBS = define(
  'lock_jobs(q text, holds jsonb) RETURNS void',
  `DECLARE job_id text;
  BEGIN
    PERFORM poolgen_1_lock_keys(q, holds);
    LOOP
      BEGIN
        FOR job_id IN SELECT hold->>'id' FROM jsonb_array_elements(holds) AS hold LOOP
          PERFORM FROM job WHERE queue = q AND id = job_id FOR UPDATE NOWAIT;
        END LOOP;
        RETURN;
      EXCEPTION WHEN lock_not_available THEN
        PERFORM pg_sleep(0.001);
      END;
    END LOOP;
  END`,
);

/** A lock that has run out keeps its token until the job is put back for another node. */
const HOLDS = `EXISTS (
  SELECT FROM job WHERE queue = q AND id = hold->>'id' AND lock_token = hold->>'token')`;

/** Returns the first job. States are compared as text, which keeps the plan on the primary key. */
const ADVANCE = define(
  'advance(q text, k text) RETURNS poolgen_line',
  `DECLARE first poolgen_line; first_state text;
  BEGIN
    LOOP
      SELECT * INTO first FROM poolgen_line WHERE key = k AND queue = q ORDER BY place, seq LIMIT 1;
      EXIT WHEN NOT FOUND;
      SELECT state INTO first_state FROM job WHERE queue = q AND id = first.id;
      IF first_state = 'waiting-children' THEN
        UPDATE job SET state = 'waiting', seq = nextval('job_seq') WHERE queue = q AND id = first.id;
        CONTINUE WHEN NOT FOUND;
        PERFORM pg_notify('bullmq_jobs', q);
      END IF;
      EXIT WHEN first_state NOT IN ('completed', 'failed');
      DELETE FROM poolgen_line WHERE id = first.id AND queue = q AND seq = first.seq;
    END LOOP;
    RETURN first;
  END`,
);

/** The server's clock may step back, and a later call must still get a later place. */
const NEXT_PLACE = (key: string): string => `greatest(poolgen_1_clock(), (
  SELECT place FROM poolgen_line WHERE key = ${key} AND queue = q AND NOT is_timer
  ORDER BY place DESC LIMIT 1))`;

const ADD = define(
  'add(q text, entries jsonb, may_park boolean) RETURNS void',
  `DECLARE e record; last_key text; next_place bigint; is_busy boolean; due bigint;
  BEGIN
    FOR e IN SELECT * FROM (
      SELECT *, nextval('job_seq') AS turn FROM jsonb_to_recordset(entries)
      AS (id text, key text, name text, data jsonb, opts jsonb, "timestamp" bigint)
    ) AS numbered ORDER BY key, turn
    LOOP
      IF e.key IS DISTINCT FROM last_key THEN
        last_key := e.key;
        next_place := ${NEXT_PLACE('e.key')};
        is_busy := false;
        IF may_park THEN is_busy := (poolgen_1_advance(q, e.key)).place <= next_place; END IF;
      END IF;
      due := e.timestamp + (e.opts->>'delay')::bigint;
      INSERT INTO job (queue, id, seq, name, state, data, opts, priority, delay_ms, added_at_ms, process_at_ms)
      VALUES (q, e.id, e.turn, e.name,
        CASE WHEN due IS NOT NULL THEN 'delayed' WHEN is_busy THEN 'waiting-children' ELSE 'waiting' END::job_state,
        e.data, e.opts, (e.opts->>'priority')::integer, coalesce(due - e.timestamp, 0), e.timestamp, due)
      ON CONFLICT (queue, id) DO NOTHING;
      CONTINUE WHEN NOT FOUND;
      INSERT INTO poolgen_line VALUES (q, e.key, e.id, greatest(due * 1000, next_place), e.turn, due IS NOT NULL)
      ON CONFLICT (id, queue) DO UPDATE
      SET key = excluded.key, place = excluded.place, seq = excluded.seq, is_timer = excluded.is_timer;
      IF due IS NULL THEN is_busy := may_park; END IF;
    END LOOP;
    PERFORM pg_notify('bullmq_jobs', q);
  END`,
);

const APPEND = define(
  'append(q text, entries jsonb, node text, bulk bigint, mark_ms bigint) RETURNS void',
  `DECLARE now_ms bigint := poolgen_1_clock() / 1000;
  BEGIN
    INSERT INTO poolgen_note VALUES (q, 'bulk:' || node, '', bulk, now_ms + mark_ms)
    ON CONFLICT (name, queue, part) DO UPDATE SET text = excluded.text, expires_ms = excluded.expires_ms
    WHERE poolgen_note.text::bigint < bulk;
    IF NOT FOUND THEN RETURN; END IF;
    PERFORM poolgen_1_lock_keys(q, entries);
    PERFORM poolgen_1_add(q, entries, true);
    DELETE FROM poolgen_note WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM poolgen_note WHERE expires_ms < now_ms LIMIT 1000 FOR UPDATE SKIP LOCKED));
  END`,
);

const WAIT_FOR_RATE = define(
  'wait_for_rate(q text, k text, most bigint, per bigint) RETURNS bigint',
  `DECLARE now_ms bigint := poolgen_1_clock() / 1000; free_at bigint;
  BEGIN
    SELECT expires_ms INTO free_at FROM poolgen_note WHERE name = 'starts:' || k AND queue = q
    ORDER BY part DESC OFFSET most - 1 LIMIT 1;
    IF free_at > now_ms THEN RETURN free_at - now_ms; END IF;
    INSERT INTO poolgen_note
    VALUES (q, 'starts:' || k, lpad(nextval('job_seq')::text, 19, '0'), '', now_ms + per + 1);
    RETURN NULL;
  END`,
);

/** A follower counts as started. One that has before comes alone, as it may be what killed its node. */
const TAKE_FOLLOWERS = define(
  'take_followers(q text, k text, held integer, after_id text, width integer) RETURNS json',
  `DECLARE followers json[] := '{}'; follower json; ids text[]; job_id text; bytes integer := 0;
  BEGIN
    IF width = 0 THEN RETURN NULL; END IF;
    ids := ARRAY(SELECT id FROM poolgen_line WHERE key = k AND queue = q
      ORDER BY place, seq OFFSET held LIMIT width + 1);
    IF ids[1] IS DISTINCT FROM after_id THEN RETURN NULL; END IF;
    FOREACH job_id IN ARRAY ids[2:] LOOP
      UPDATE job SET attempts_started = 1 WHERE queue = q AND id = job_id
        AND state::text = 'waiting-children' AND attempts_started = 0
        AND bytes + length(data::text) <= ${STRETCH_BYTES}
      RETURNING json_build_array(id, name, data::text, added_at_ms), bytes + length(data::text)
      INTO follower, bytes;
      EXIT WHEN NOT FOUND;
      followers := followers || follower;
    END LOOP;
    RETURN to_json(followers);
  END`,
);

const OPEN = define(
  'open(q text, openings jsonb, most bigint, per bigint) RETURNS json',
  `DECLARE answers json[] := '{}'; hold jsonb; k text; job_id text; wait bigint;
  BEGIN
    PERFORM poolgen_1_lock_jobs(q, openings);
    FOR hold IN SELECT jsonb_array_elements(openings) LOOP
      k := hold->>'key';
      job_id := hold->>'id';
      IF NOT ${HOLDS} THEN
        answers := answers || '["gone"]'::json;
        CONTINUE;
      END IF;
      PERFORM FROM poolgen_line
      WHERE id = job_id AND queue = q AND (NOT is_timer OR place <= poolgen_1_clock());
      IF NOT FOUND THEN
        INSERT INTO poolgen_line VALUES (q, k, job_id, ${NEXT_PLACE('k')}, nextval('job_seq'), false)
        ON CONFLICT (id, queue) DO UPDATE SET key = k, place = excluded.place, is_timer = false;
      END IF;
      IF (poolgen_1_advance(q, k)).id <> job_id THEN
        UPDATE job SET state = 'waiting-children', lock_token = NULL, locked_until_ms = NULL,
          attempts_started = 0
        WHERE queue = q AND id = job_id;
        answers := answers || '["gone"]'::json;
        CONTINUE;
      END IF;
      UPDATE poolgen_line SET place = 0 WHERE id = job_id AND queue = q;
      IF most > 0 THEN wait := poolgen_1_wait_for_rate(q, k, most, per); END IF;
      answers := answers || CASE WHEN wait > 0 THEN json_build_array('limited', wait) ELSE
        json_build_array('leading', (SELECT state FROM poolgen_state WHERE queue = q AND key = k),
          poolgen_1_take_followers(q, k, 0, job_id, (hold->>'width')::integer)) END;
    END LOOP;
    RETURN to_json(answers);
  END`,
);

const ENDED = `jsonb_to_recordset(hold->'ended')
  AS (id text, "timestamp" bigint, "isGuarded" boolean, "keptAs" text, outcome text)`;

const STORE = define(
  'store(q text, hold jsonb, lock_ms bigint, receipt_ms bigint) RETURNS json',
  `DECLARE now_ms bigint := poolgen_1_clock() / 1000; k text := hold->>'key'; e record; job_id text;
  BEGIN
    IF NOT ${HOLDS} THEN
      -- This may be a repeat, whose first try has passed the lock on.
      PERFORM FROM job WHERE queue = q AND id = hold#>>'{next,id}' AND lock_token = hold->>'token';
      RETURN CASE WHEN FOUND THEN '["stored"]' ELSE '["lost"]' END;
    END IF;
    FOR e IN SELECT * FROM ROWS FROM (${ENDED}) WHERE "isGuarded" LOOP
      PERFORM FROM job
      WHERE queue = q AND id = e.id AND added_at_ms = e.timestamp AND NOT data ? 'aborted' FOR UPDATE;
      IF NOT FOUND THEN RETURN json_build_array('withdrawn', e.id); END IF;
    END LOOP;
    FOR e IN SELECT * FROM ROWS FROM (${ENDED}) LOOP
      IF e."keptAs" IS NULL THEN
        DELETE FROM job WHERE queue = q AND id = e.id AND added_at_ms = coalesce(e.timestamp, added_at_ms);
      ELSE
        UPDATE job SET state = e."keptAs"::job_state, finished_at_ms = now_ms, seq = nextval('job_seq'),
          return_value = CASE e."keptAs" WHEN 'completed' THEN e.outcome::jsonb END,
          failed_reason = CASE e."keptAs" WHEN 'failed' THEN e.outcome END,
          lock_token = NULL, locked_until_ms = NULL, deferred_failure = NULL,
          attempts_made = attempts_made + 1
        WHERE queue = q AND id = e.id AND added_at_ms = coalesce(e.timestamp, added_at_ms);
      END IF;
      IF FOUND THEN DELETE FROM poolgen_line WHERE id = e.id AND queue = q; END IF;
    END LOOP;
    FOR job_id IN SELECT jsonb_array_elements_text(hold->'unused') LOOP
      UPDATE job SET attempts_started = 0
      WHERE queue = q AND id = job_id AND state::text = 'waiting-children';
    END LOOP;
    IF hold->>'state' = '' THEN
      DELETE FROM poolgen_state WHERE queue = q AND key = k;
    ELSIF hold ? 'state' THEN
      INSERT INTO poolgen_state VALUES (q, k, hold->>'state')
      ON CONFLICT (queue, key) DO UPDATE SET state = excluded.state;
    END IF;
    INSERT INTO poolgen_note
    SELECT q, 'replies:' || node, hold->>'receipt', text, now_ms + receipt_ms
    FROM jsonb_to_recordset(hold->'replies') AS (node text, text text);
    IF hold ? 'next' THEN
      job_id := hold#>>'{next,id}';
      UPDATE job SET state = 'active', lock_token = hold->>'token', locked_until_ms = now_ms + lock_ms,
        processed_at_ms = now_ms
      WHERE queue = q AND id = job_id AND state::text = 'waiting-children'
        AND added_at_ms = (hold#>>'{next,timestamp}')::bigint;
      IF FOUND THEN
        UPDATE poolgen_line SET place = 0 WHERE id = job_id AND queue = q;
        IF NOT hold ? 'more'
          OR EXISTS (SELECT FROM meta WHERE queue = q AND field = 'paused' AND value = '1')
          OR EXISTS (SELECT FROM job WHERE queue = q AND state = 'waiting')
        THEN RETURN '["stored"]'; END IF;
        RETURN json_build_array('stored', poolgen_1_take_followers(q, k,
          (hold#>>'{more,held}')::integer, hold#>>'{more,after}', (hold#>>'{more,width}')::integer));
      END IF;
    END IF;
    PERFORM poolgen_1_advance(q, k);
    RETURN CASE WHEN hold ? 'next' THEN '["released"]' ELSE '["stored"]' END;
  END`,
);

const COMMIT = define(
  'commit(q text, commits jsonb, lock_ms bigint, keep integer, receipt_ms bigint) RETURNS json',
  `DECLARE answers json[] := '{}'; hold jsonb;
  BEGIN
    PERFORM poolgen_1_lock_jobs(q, commits);
    FOR hold IN SELECT jsonb_array_elements(commits) LOOP
      answers := answers || poolgen_1_store(q, hold, lock_ms, receipt_ms);
    END LOOP;
    -- Trimming reads all that is kept, so it is done after about every hundredth part of that.
    IF random() * keep < 100 * jsonb_array_length(
      jsonb_path_query_array(commits, '$[*].ended[*].keptAs ? (@ == "completed")')
    ) THEN
      DELETE FROM job WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM job WHERE ctid = ANY (ARRAY(
          SELECT ctid FROM job WHERE queue = q AND state = 'completed'
          ORDER BY finished_at_ms DESC, seq DESC OFFSET keep
        )) FOR UPDATE SKIP LOCKED));
    END IF;
    RETURN to_json(answers);
  END`,
);

const MEND = define(
  'mend(q text, gaps jsonb) RETURNS void',
  `DECLARE gap record;
  BEGIN
    PERFORM poolgen_1_lock_keys(q, gaps);
    FOR gap IN SELECT * FROM jsonb_to_recordset(gaps) AS (key text, id text) LOOP
      DELETE FROM poolgen_line WHERE id = gap.id AND queue = q AND key IS NOT DISTINCT FROM gap.key
        AND NOT EXISTS (SELECT FROM job WHERE queue = q AND id = gap.id);
    END LOOP;
    FOR gap IN SELECT DISTINCT key FROM jsonb_to_recordset(gaps) AS (key text) LOOP
      PERFORM poolgen_1_advance(q, gap.key);
    END LOOP;
  END`,
);

const DROP_RECEIPTS = define(
  'drop_receipts(q text, receipts jsonb) RETURNS void',
  `DECLARE receipt record;
  BEGIN
    FOR receipt IN SELECT * FROM jsonb_to_recordset(receipts) AS (node text, name text) ORDER BY 1, 2 LOOP
      DELETE FROM poolgen_note WHERE name = 'replies:' || receipt.node AND queue = q AND part = receipt.name;
    END LOOP;
  END`,
);

export const FUNCTIONS = [
  ...[CLOCK, LOCK_KEYS, LOCK_JOBS, ADVANCE, ADD, APPEND, WAIT_FOR_RATE, TAKE_FOLLOWERS],
  ...[OPEN, STORE, COMMIT, MEND, DROP_RECEIPTS],
].join('\n');
