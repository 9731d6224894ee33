CREATE TABLE former_names (key TEXT PRIMARY KEY NOT NULL, body TEXT NOT NULL) STRICT;
-- A server's id, and the digests of its approved tools.
CREATE TABLE pins (key TEXT PRIMARY KEY NOT NULL, body TEXT NOT NULL) STRICT;
-- A server's id with a tool's name, and the approved definition.
CREATE TABLE pinned_tools (key TEXT PRIMARY KEY NOT NULL, body TEXT NOT NULL) STRICT;
-- SQL cannot take a digest, so each server's lists are copied here, and the gateway turns them into pins.
INSERT INTO pins SELECT CAST(key AS INTEGER), '[' || group_concat(body, ',') || ']' FROM catalogues GROUP BY 1;
