-- A made-up project as format 1 stores it. Never change this file.
PRAGMA application_id = 1111705430;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE beats (
    track TEXT, time_s REAL, confidence REAL, type INTEGER NOT NULL, origin INTEGER NOT NULL, author TEXT NOT NULL,
    PRIMARY KEY (track, time_s)
) WITHOUT ROWID;
INSERT INTO "beats" VALUES('J',1.0,0.9,0,0,'auto');
INSERT INTO "beats" VALUES('J',3.0,1.0,1,1,'AB');
INSERT INTO "beats" VALUES('J',4.0,1.0,0,0,'auto');
INSERT INTO "beats" VALUES('R',0.875,1.0,0,1,'AB');
CREATE TABLE edits (
    id INTEGER PRIMARY KEY, state TEXT NOT NULL CHECK (state IN ('done', 'undone', 'abandoned')),
    description TEXT NOT NULL, json TEXT NOT NULL
);
INSERT INTO "edits" VALUES(1,'done','Adopt auto','{"description": "Adopt auto", "tracks": [["J", {"time_s": "", "confidence": "", "type": "", "origin": "", "authors": [], "author_index": ""}, {"time_s": "AAAAAAAA8D8AAAAAAAAAQAAAAAAAAAhAAAAAAAAAEEA=", "confidence": "zczMzMzM7D8AAAAAAADgPwAAAAAAAPh/AAAAAAAA8D8=", "type": "AAAAAA==", "origin": "AAAAAA==", "authors": ["auto"], "author_index": "AAAAAAAAAAA="}]], "segments_removed": [], "segments_added": [], "runs_removed": [], "runs_added": [{"detector": "auto", "version": "1", "track": "J", "start_s": 0.0, "end_s": 9.0, "beats": {"time_s": "AAAAAAAA8D8AAAAAAAAAQAAAAAAAAAhAAAAAAAAAEEA=", "confidence": "zczMzMzM7D8AAAAAAADgPwAAAAAAAPh/AAAAAAAA8D8=", "type": "AAAAAA==", "origin": "AAAAAA==", "authors": ["auto"], "author_index": "AAAAAAAAAAA="}, "params": {"polarity": "auto"}, "channels": ["Channel 1"], "model": "", "id": "first"}], "clock": null}');
INSERT INTO "edits" VALUES(2,'done','Add R-peak','{"description": "Add R-peak", "tracks": [["R", {"time_s": "", "confidence": "", "type": "", "origin": "", "authors": [], "author_index": ""}, {"time_s": "AAAAAAAA6D8=", "confidence": "AAAAAAAA8D8=", "type": "AA==", "origin": "AQ==", "authors": ["AB"], "author_index": "AAA="}]], "segments_removed": [], "segments_added": [], "runs_removed": [], "runs_added": [], "clock": null}');
INSERT INTO "edits" VALUES(3,'done','Delete J-peak','{"description": "Delete J-peak", "tracks": [["J", {"time_s": "AAAAAAAAAEA=", "confidence": "AAAAAAAA4D8=", "type": "AA==", "origin": "AA==", "authors": ["auto"], "author_index": "AAA="}, {"time_s": "", "confidence": "", "type": "", "origin": "", "authors": [], "author_index": ""}]], "segments_removed": [], "segments_added": [[1.9, 2.1, "deleted", "", 1, "AB", "J"]], "runs_removed": [], "runs_added": [], "clock": null}');
INSERT INTO "edits" VALUES(4,'done','Mark J-peak as PVC','{"description": "Mark J-peak as PVC", "tracks": [["J", {"time_s": "AAAAAAAACEA=", "confidence": "AAAAAAAA+H8=", "type": "AA==", "origin": "AA==", "authors": ["auto"], "author_index": "AAA="}, {"time_s": "AAAAAAAACEA=", "confidence": "AAAAAAAA8D8=", "type": "AQ==", "origin": "AQ==", "authors": ["AB"], "author_index": "AAA="}]], "segments_removed": [], "segments_added": [], "runs_removed": [], "runs_added": [], "clock": null}');
INSERT INTO "edits" VALUES(5,'done','Mark posture','{"description": "Mark posture", "tracks": [], "segments_removed": [], "segments_added": [[0.0, 5.0, "posture", "left", 1, "AB", ""]], "runs_removed": [], "runs_added": [], "clock": null}');
INSERT INTO "edits" VALUES(6,'done','Mark as reviewed','{"description": "Mark as reviewed", "tracks": [], "segments_removed": [], "segments_added": [[0.0, 2.5, "reviewed", "", 1, "AB", "J"], [0.0, 2.5, "reviewed", "", 1, "AB", "R"]], "runs_removed": [], "runs_added": [], "clock": null}');
INSERT INTO "edits" VALUES(7,'done','Align the ECG''s clock','{"description": "Align the ECG''s clock", "tracks": [["R", {"time_s": "AAAAAAAA6D8=", "confidence": "AAAAAAAA8D8=", "type": "AA==", "origin": "AQ==", "authors": ["AB"], "author_index": "AAA="}, {"time_s": "AAAAAAAA7D8=", "confidence": "AAAAAAAA8D8=", "type": "AA==", "origin": "AQ==", "authors": ["AB"], "author_index": "AAA="}]], "segments_removed": [[0.0, 2.5, "reviewed", "", 1, "AB", "R"]], "segments_added": [[0.125, 2.625, "reviewed", "", 1, "AB", "R"]], "runs_removed": [], "runs_added": [], "clock": [[0.0, 0.0], [0.125, 0.0]]}');
INSERT INTO "edits" VALUES(8,'undone','Add J-peak','{"description": "Add J-peak", "tracks": [["J", {"time_s": "", "confidence": "", "type": "", "origin": "", "authors": [], "author_index": ""}, {"time_s": "AAAAAAAAFEA=", "confidence": "AAAAAAAA8D8=", "type": "AA==", "origin": "AQ==", "authors": ["AB"], "author_index": "AAA="}]], "segments_removed": [], "segments_added": [], "runs_removed": [], "runs_added": [], "clock": null}');
CREATE TABLE history (
    id INTEGER PRIMARY KEY, at_utc TEXT NOT NULL, author TEXT NOT NULL,
    action TEXT NOT NULL CHECK (action IN ('do', 'undo', 'redo')), edit_id INTEGER NOT NULL REFERENCES edits
);
INSERT INTO "history" VALUES(1,'2026-12-21T06:59:45.009+00:00','AB','do',1);
INSERT INTO "history" VALUES(2,'2026-12-21T06:59:45.048+00:00','AB','do',2);
INSERT INTO "history" VALUES(3,'2026-12-21T06:59:45.085+00:00','AB','do',3);
INSERT INTO "history" VALUES(4,'2026-12-21T06:59:45.126+00:00','AB','do',4);
INSERT INTO "history" VALUES(5,'2026-12-21T06:59:45.158+00:00','AB','do',5);
INSERT INTO "history" VALUES(6,'2026-12-21T06:59:45.204+00:00','AB','do',6);
INSERT INTO "history" VALUES(7,'2026-12-21T06:59:45.225+00:00','AB','do',7);
INSERT INTO "history" VALUES(8,'2026-12-21T06:59:45.280+00:00','AB','do',8);
INSERT INTO "history" VALUES(9,'2026-12-21T06:59:45.329+00:00','AB','undo',8);
CREATE TABLE meta (key TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "meta" VALUES('clock','[0.125, 0.0]');
CREATE TABLE runs (id TEXT PRIMARY KEY, json TEXT NOT NULL);
INSERT INTO "runs" VALUES('first','{"detector": "auto", "version": "1", "track": "J", "start_s": 0.0, "end_s": 9.0, "beats": {"time_s": "AAAAAAAA8D8AAAAAAAAAQAAAAAAAAAhAAAAAAAAAEEA=", "confidence": "zczMzMzM7D8AAAAAAADgPwAAAAAAAPh/AAAAAAAA8D8=", "type": "AAAAAA==", "origin": "AAAAAA==", "authors": ["auto"], "author_index": "AAAAAAAAAAA="}, "params": {"polarity": "auto"}, "channels": ["Channel 1"], "model": "", "id": "first"}');
CREATE TABLE segments (
    start_s REAL, end_s REAL, kind TEXT, text TEXT, origin INTEGER, author TEXT, track TEXT,
    PRIMARY KEY (start_s, end_s, kind, text, origin, author, track)
) WITHOUT ROWID;
INSERT INTO "segments" VALUES(0.0,2.5,'reviewed','',1,'AB','J');
INSERT INTO "segments" VALUES(0.0,5.0,'posture','left',1,'AB','');
INSERT INTO "segments" VALUES(0.125,2.625,'reviewed','',1,'AB','R');
INSERT INTO "segments" VALUES(1.9,2.1,'deleted','',1,'AB','J');
CREATE TABLE sources (
    position INTEGER PRIMARY KEY, path TEXT NOT NULL, sha256 TEXT NOT NULL, stamp TEXT NOT NULL, settings TEXT NOT NULL
);
INSERT INTO "sources" VALUES(0,'night.csv','0000000000000000000000000000000000000000000000000000000000000000','','{"fs": 226.0, "roles": {"Channel 1": "bcg"}, "time_column": null, "variables": []}');
CREATE INDEX edits_by_state ON edits (state, id);
COMMIT;
