-- Brings the way to each server, and the proxy, into the backup of version 1 as they now are: without secrets.
UPDATE backup.servers AS kept SET body = json_set(kept.body, '$.target', live.body -> 'target')
FROM main.servers AS live WHERE live.key = kept.key;
UPDATE backup.meta AS kept
SET body = json_set(kept.body, '$.proxy', live.body -> 'proxy', '$.values.proxy', live.body -> '$.values.proxy')
FROM main.meta AS live WHERE live.key = 'settings' AND kept.key = 'settings';
-- Free pages still hold the text of old rows.
VACUUM backup;
VACUUM main;
-- Marks it as done.
PRAGMA backup.application_id = 1;
