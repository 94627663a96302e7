PRAGMA page_size = 8192;
PRAGMA journal_mode = wal;
PRAGMA foreign_keys = OFF;
BEGIN TRANSACTION;
CREATE TABLE api_keys (
    id TEXT PRIMARY KEY,
    organization INTEGER NOT NULL,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    digest BLOB NOT NULL UNIQUE,
    created_at INTEGER NOT NULL
);
INSERT INTO "api_keys" VALUES('key_01a2a95aa26f7516aa1f2a02d3b896a1',1,'First admin key','admin',X'F66670ABEBE5D3732573BEF9F15FD60CB621267F30BFD74C4491687E52230FD6',1798137619055);
CREATE TABLE deliveries (
    position INTEGER PRIMARY KEY,
    nonce INTEGER NOT NULL,
    subscription_id TEXT NOT NULL,
    event INTEGER NOT NULL,
    object INTEGER,
    created_at INTEGER NOT NULL,
    status TEXT NOT NULL DEFAULT 'pending',
    due_at INTEGER NOT NULL DEFAULT 0,
    attempts INTEGER NOT NULL DEFAULT 0,
    failures INTEGER NOT NULL DEFAULT 0,
    attempted_at INTEGER,
    duration INTEGER,
    reply_status INTEGER,
    reply TEXT,
    in_doubt INTEGER NOT NULL DEFAULT 0,
    error TEXT
);
INSERT INTO "deliveries" VALUES(1099511627777,122278839612278,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627777,1099511627778,1798137619217,'delivered',0,1,0,1798137619224,6,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627779,14274287868797,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627779,1099511627778,1798137619233,'delivered',0,1,0,1798137619239,4,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627780,148185714768585,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627780,1099511627778,1798137619241,'delivered',0,1,0,1798137619247,3,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627781,29249488353570,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627781,1099511627778,1798137619248,'delivered',0,1,0,1798137619253,4,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627782,153970362565028,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627782,1099511627778,1798137619256,'delivered',0,1,0,1798137619260,2,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627783,179662252427026,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627783,1099511627778,1798137619262,'delivered',0,1,0,1798137619268,2,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627784,159887137603353,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627784,1099511627778,1798137619269,'delivered',0,1,0,1798137619277,4,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627785,121199471091339,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627785,1099511627778,1798137619273,'delivered',0,1,0,1798137619284,1,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627786,10254733323414,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627786,1099511627778,1798137619278,'delivered',0,1,0,1798137619290,2,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627787,12167568801022,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627787,1099511627778,1798137619283,'delivered',0,1,0,1798137619296,2,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627788,78082256210099,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627788,1099511627778,1798137619289,'delivered',0,1,0,1798137619303,4,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627789,185835563562585,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627789,1099511627778,1798137619297,'delivered',0,1,0,1798137619309,2,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627790,51352285987141,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627790,1099511627778,1798137619304,'delivered',0,1,0,1798137619317,1,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627791,109174738485676,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627791,1099511627778,1798137619309,'delivered',0,1,0,1798137619324,3,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627792,19931521577137,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627792,1099511627778,1798137619315,'delivered',0,1,0,1798137619331,1,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627793,28399619121221,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627793,1099511627778,1798137619322,'delivered',0,1,0,1798137619335,3,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627794,231435279919297,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627794,1099511627778,1798137619329,'delivered',0,1,0,1798137619341,4,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627795,27052779337366,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627795,1099511627778,1798137619337,'delivered',0,1,0,1798137619348,3,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627796,90636781712957,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627796,1099511627778,1798137619343,'delivered',0,1,0,1798137619355,1,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627797,236066195922219,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627797,1099511627778,1798137622657,'delivered',0,1,0,1798137622662,1,200,'',0,NULL);
INSERT INTO "deliveries" VALUES(1099511627798,91773173054417,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627798,1099511627780,1798137622723,'pending',0,1,0,1798137622727,2,429,'',0,'the target answered 429');
INSERT INTO "deliveries" VALUES(1099511627800,199232740894443,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627800,1099511627778,1798137622790,'pending',0,0,0,NULL,NULL,NULL,NULL,0,NULL);
INSERT INTO "deliveries" VALUES(1099511627801,280377838591321,'sub_01a2a95aa30b75b1bc10e2523e25f0a1',1099511627801,1099511627780,1798137622793,'pending',0,0,0,NULL,NULL,NULL,NULL,0,NULL);
CREATE TABLE erased_objects (
    digest BLOB PRIMARY KEY,
    source_id TEXT NOT NULL
) WITHOUT ROWID;
INSERT INTO "erased_objects" VALUES(X'9746C5FF2858ADC79BFE1CFC5B945E26581FD79F','src_01a2a95aa28f7470bee8c5dd8fb6e45a');
CREATE TABLE event_keys (
    digest BLOB PRIMARY KEY,
    sequence INTEGER NOT NULL,
    nonce INTEGER NOT NULL,
    expires_at INTEGER
) WITHOUT ROWID;
INSERT INTO "event_keys" VALUES(X'0F7C947DE12B4259052C53A71DEB5F86',10,279999133279548,NULL);
INSERT INTO "event_keys" VALUES(X'126DCCA3269AF262796515BE160CDDAE',11,40880619832841,NULL);
INSERT INTO "event_keys" VALUES(X'129E8E1C7967E5BBD390555C19249511',12,66214812874838,NULL);
INSERT INTO "event_keys" VALUES(X'1893C3DFD9E915E023A408A2460BB428',7,120553324939400,NULL);
INSERT INTO "event_keys" VALUES(X'1AE21DEE4A1461F01DCE332B33CA2B87',1,237582515873906,NULL);
INSERT INTO "event_keys" VALUES(X'25F46B13E2734B21B05E49E0E61D23A0',16,147818743784603,NULL);
INSERT INTO "event_keys" VALUES(X'3C159A60BC003F8B34005211A31C76E2',18,198217948808291,NULL);
INSERT INTO "event_keys" VALUES(X'4105AD21E780CF60724AA9C5E0EBD22F',13,113277546174576,NULL);
INSERT INTO "event_keys" VALUES(X'4234531AFBC24F4A9CC616CAA38D7C1F',4,167953638008095,NULL);
INSERT INTO "event_keys" VALUES(X'554271D28F4083F0993B4103B0D110CC',20,85615886392825,NULL);
INSERT INTO "event_keys" VALUES(X'694719C5132F709CCC119099BF0979C8',9,13783059853790,NULL);
INSERT INTO "event_keys" VALUES(X'747C65A4FA65BD9D0F384792D799C7CC',19,204439263458316,NULL);
INSERT INTO "event_keys" VALUES(X'848F56297BADFE4BF702816B1C745590',8,206025014445405,NULL);
INSERT INTO "event_keys" VALUES(X'9F08848E69D18020646870AA8BFA8DB6',2,264726617296545,NULL);
INSERT INTO "event_keys" VALUES(X'A3764724A0CAEFC0CB50143F6F2247AA',14,66060301834720,NULL);
INSERT INTO "event_keys" VALUES(X'B3D6424532DBE9C9F44C14FB93196843',15,6082668213178,NULL);
INSERT INTO "event_keys" VALUES(X'B4BF6917626D635FC8E4A47ADEAFEC79',3,49906130570744,NULL);
INSERT INTO "event_keys" VALUES(X'BDFE258FF460FD4B66B45446272CD4D6',6,109054389578652,NULL);
INSERT INTO "event_keys" VALUES(X'CFC99380ED7A908E0FF975D09E4FAE7F',5,5207922466986,NULL);
INSERT INTO "event_keys" VALUES(X'D3CAD247214A71ABB99717693AC1F7EA',17,260419840813633,NULL);
INSERT INTO "event_keys" VALUES(X'DC0D48906E82573A2867B8A438A6CC76',21,133601145951184,1798224022657);
CREATE TABLE event_times (
    position INTEGER PRIMARY KEY,
    earliest INTEGER NOT NULL,
    latest INTEGER NOT NULL
);
CREATE TABLE events (
    position INTEGER PRIMARY KEY,
    nonce INTEGER NOT NULL,
    source_id TEXT NOT NULL,
    event_type TEXT NOT NULL,
    object_type TEXT,
    object INTEGER,
    effect INTEGER NOT NULL,
    changed_fields TEXT NOT NULL,
    late INTEGER NOT NULL,
    redeliveries INTEGER NOT NULL DEFAULT 0,
    received_at INTEGER NOT NULL,
    event_key BLOB,
    event_size INTEGER NOT NULL,
    change_size INTEGER NOT NULL,
    event_item TEXT,
    change_start TEXT
, shared_from INTEGER, shared_until INTEGER, listed INTEGER NOT NULL DEFAULT 0);
INSERT INTO "events" VALUES(1099511627777,237582515873906,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.created','model',1099511627778,1,'["_id","title"]',0,0,1798137619216,X'1AE21DEE4A1461F01DCE332B33CA2B87',371,360,'{"id":"evt_0000000001d8147d76a872","sequence":1,"type":"model.created","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-1","occurredAt":"2026-12-24T18:40:19.216Z","receivedAt":"2026-12-24T18:40:19.216Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-1","event":"model.created","object":{"_id":"model-ada","title":"Ada Lovelace"}}}','{"id":"obj_00000000028f48f38e9933","sequence":1,"eventType":"model.created","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.217Z","deleted":false,"changedFields":["_id","title"],"previous":{},"data":',327,369,1);
INSERT INTO "events" VALUES(1099511627778,264726617296545,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.created','model',NULL,1,'["_id","title"]',0,0,1798137619222,X'9F08848E69D18020646870AA8BFA8DB6',380,369,NULL,NULL,330,378,0);
INSERT INTO "events" VALUES(1099511627779,49906130570744,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619230,X'B4BF6917626D635FC8E4A47ADEAFEC79',371,369,'{"id":"evt_00000000032d63ad2f4df8","sequence":3,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-3","occurredAt":"2026-12-24T18:40:19.230Z","receivedAt":"2026-12-24T18:40:19.230Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-3","event":"model.status.updated","object":{"_id":"model-ada","step":0}}}','{"id":"obj_00000000028f48f38e9933","sequence":3,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.233Z","deleted":false,"changedFields":["step"],"previous":{},"data":{"_id":"model-ada","title":"Ada Lovelace","step":0}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627780,167953638008095,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619238,X'4234531AFBC24F4A9CC616CAA38D7C1F',371,377,'{"id":"evt_000000000498c0c0eea51f","sequence":4,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-4","occurredAt":"2026-12-24T18:40:19.238Z","receivedAt":"2026-12-24T18:40:19.238Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-4","event":"model.status.updated","object":{"_id":"model-ada","step":1}}}','{"id":"obj_00000000028f48f38e9933","sequence":4,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.241Z","deleted":false,"changedFields":["step"],"previous":{"step":0},"data":{"_id":"model-ada","title":"Ada Lovelace","step":1}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627781,5207922466986,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619246,X'CFC99380ED7A908E0FF975D09E4FAE7F',371,377,'{"id":"evt_000000000504bc905e60aa","sequence":5,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-5","occurredAt":"2026-12-24T18:40:19.246Z","receivedAt":"2026-12-24T18:40:19.246Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-5","event":"model.status.updated","object":{"_id":"model-ada","step":2}}}','{"id":"obj_00000000028f48f38e9933","sequence":5,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.248Z","deleted":false,"changedFields":["step"],"previous":{"step":1},"data":{"_id":"model-ada","title":"Ada Lovelace","step":2}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627782,109054389578652,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619255,X'BDFE258FF460FD4B66B45446272CD4D6',371,377,'{"id":"evt_0000000006632f3426eb9c","sequence":6,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-6","occurredAt":"2026-12-24T18:40:19.255Z","receivedAt":"2026-12-24T18:40:19.255Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-6","event":"model.status.updated","object":{"_id":"model-ada","step":3}}}','{"id":"obj_00000000028f48f38e9933","sequence":6,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.256Z","deleted":false,"changedFields":["step"],"previous":{"step":2},"data":{"_id":"model-ada","title":"Ada Lovelace","step":3}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627783,120553324939400,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619261,X'1893C3DFD9E915E023A408A2460BB428',371,377,'{"id":"evt_00000000076da4821c0888","sequence":7,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-7","occurredAt":"2026-12-24T18:40:19.261Z","receivedAt":"2026-12-24T18:40:19.261Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-7","event":"model.status.updated","object":{"_id":"model-ada","step":4}}}','{"id":"obj_00000000028f48f38e9933","sequence":7,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.262Z","deleted":false,"changedFields":["step"],"previous":{"step":3},"data":{"_id":"model-ada","title":"Ada Lovelace","step":4}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627784,206025014445405,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619267,X'848F56297BADFE4BF702816B1C745590',371,377,'{"id":"evt_0000000008bb60efcd055d","sequence":8,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-8","occurredAt":"2026-12-24T18:40:19.267Z","receivedAt":"2026-12-24T18:40:19.267Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-8","event":"model.status.updated","object":{"_id":"model-ada","step":5}}}','{"id":"obj_00000000028f48f38e9933","sequence":8,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.269Z","deleted":false,"changedFields":["step"],"previous":{"step":4},"data":{"_id":"model-ada","title":"Ada Lovelace","step":5}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627785,13783059853790,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619272,X'694719C5132F709CCC119099BF0979C8',371,377,'{"id":"evt_00000000090c891e62f1de","sequence":9,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-9","occurredAt":"2026-12-24T18:40:19.272Z","receivedAt":"2026-12-24T18:40:19.272Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-9","event":"model.status.updated","object":{"_id":"model-ada","step":6}}}','{"id":"obj_00000000028f48f38e9933","sequence":9,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.273Z","deleted":false,"changedFields":["step"],"previous":{"step":5},"data":{"_id":"model-ada","title":"Ada Lovelace","step":6}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627786,279999133279548,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619276,X'0F7C947DE12B4259052C53A71DEB5F86',374,378,'{"id":"evt_000000000afea860e0653c","sequence":10,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-10","occurredAt":"2026-12-24T18:40:19.276Z","receivedAt":"2026-12-24T18:40:19.276Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-10","event":"model.status.updated","object":{"_id":"model-ada","step":7}}}','{"id":"obj_00000000028f48f38e9933","sequence":10,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.278Z","deleted":false,"changedFields":["step"],"previous":{"step":6},"data":{"_id":"model-ada","title":"Ada Lovelace","step":7}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627787,40880619832841,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619282,X'126DCCA3269AF262796515BE160CDDAE',374,378,'{"id":"evt_000000000b252e42d2c609","sequence":11,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-11","occurredAt":"2026-12-24T18:40:19.282Z","receivedAt":"2026-12-24T18:40:19.282Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-11","event":"model.status.updated","object":{"_id":"model-ada","step":8}}}','{"id":"obj_00000000028f48f38e9933","sequence":11,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.283Z","deleted":false,"changedFields":["step"],"previous":{"step":7},"data":{"_id":"model-ada","title":"Ada Lovelace","step":8}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627788,66214812874838,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619288,X'129E8E1C7967E5BBD390555C19249511',374,378,'{"id":"evt_000000000c3c38d6667856","sequence":12,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-12","occurredAt":"2026-12-24T18:40:19.288Z","receivedAt":"2026-12-24T18:40:19.288Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-12","event":"model.status.updated","object":{"_id":"model-ada","step":9}}}','{"id":"obj_00000000028f48f38e9933","sequence":12,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.289Z","deleted":false,"changedFields":["step"],"previous":{"step":8},"data":{"_id":"model-ada","title":"Ada Lovelace","step":9}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627789,113277546174576,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619295,X'4105AD21E780CF60724AA9C5E0EBD22F',375,379,'{"id":"evt_000000000d67067be69870","sequence":13,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-13","occurredAt":"2026-12-24T18:40:19.295Z","receivedAt":"2026-12-24T18:40:19.295Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-13","event":"model.status.updated","object":{"_id":"model-ada","step":10}}}','{"id":"obj_00000000028f48f38e9933","sequence":13,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.297Z","deleted":false,"changedFields":["step"],"previous":{"step":9},"data":{"_id":"model-ada","title":"Ada Lovelace","step":10}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627790,66060301834720,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619301,X'A3764724A0CAEFC0CB50143F6F2247AA',375,380,'{"id":"evt_000000000e3c14dcd319e0","sequence":14,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-14","occurredAt":"2026-12-24T18:40:19.301Z","receivedAt":"2026-12-24T18:40:19.301Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-14","event":"model.status.updated","object":{"_id":"model-ada","step":11}}}','{"id":"obj_00000000028f48f38e9933","sequence":14,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.304Z","deleted":false,"changedFields":["step"],"previous":{"step":10},"data":{"_id":"model-ada","title":"Ada Lovelace","step":11}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627791,6082668213178,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619308,X'B3D6424532DBE9C9F44C14FB93196843',375,380,'{"id":"evt_000000000f05883b4733ba","sequence":15,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-15","occurredAt":"2026-12-24T18:40:19.308Z","receivedAt":"2026-12-24T18:40:19.308Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-15","event":"model.status.updated","object":{"_id":"model-ada","step":12}}}','{"id":"obj_00000000028f48f38e9933","sequence":15,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.309Z","deleted":false,"changedFields":["step"],"previous":{"step":11},"data":{"_id":"model-ada","title":"Ada Lovelace","step":12}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627792,147818743784603,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619314,X'25F46B13E2734B21B05E49E0E61D23A0',375,380,'{"id":"evt_00000000108670bbb6e49b","sequence":16,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-16","occurredAt":"2026-12-24T18:40:19.314Z","receivedAt":"2026-12-24T18:40:19.314Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-16","event":"model.status.updated","object":{"_id":"model-ada","step":13}}}','{"id":"obj_00000000028f48f38e9933","sequence":16,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.315Z","deleted":false,"changedFields":["step"],"previous":{"step":12},"data":{"_id":"model-ada","title":"Ada Lovelace","step":13}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627793,260419840813633,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619322,X'D3CAD247214A71ABB99717693AC1F7EA',375,380,'{"id":"evt_0000000011ecd9b81aaa41","sequence":17,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-17","occurredAt":"2026-12-24T18:40:19.322Z","receivedAt":"2026-12-24T18:40:19.322Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-17","event":"model.status.updated","object":{"_id":"model-ada","step":14}}}','{"id":"obj_00000000028f48f38e9933","sequence":17,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.322Z","deleted":false,"changedFields":["step"],"previous":{"step":13},"data":{"_id":"model-ada","title":"Ada Lovelace","step":14}}',NULL,NULL,1);
INSERT INTO "events" VALUES(1099511627794,198217948808291,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619329,X'3C159A60BC003F8B34005211A31C76E2',375,380,'{"id":"evt_0000000012b447366d4463","sequence":18,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-18","occurredAt":"2026-12-24T18:40:19.329Z","receivedAt":"2026-12-24T18:40:19.329Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-18","event":"model.status.updated","object":{"_id":"model-ada","step":15}}}','{"id":"obj_00000000028f48f38e9933","sequence":18,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.329Z","deleted":false,"changedFields":["step"],"previous":{"step":14},"data":{"_id":"model-ada","title":"Ada Lovelace","step":15}}',NULL,NULL,0);
INSERT INTO "events" VALUES(1099511627795,204439263458316,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["step"]',0,0,1798137619336,X'747C65A4FA65BD9D0F384792D799C7CC',375,380,'{"id":"evt_0000000013b9efb9ad340c","sequence":19,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-19","occurredAt":"2026-12-24T18:40:19.336Z","receivedAt":"2026-12-24T18:40:19.336Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-19","event":"model.status.updated","object":{"_id":"model-ada","step":16}}}','{"id":"obj_00000000028f48f38e9933","sequence":19,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:19.337Z","deleted":false,"changedFields":["step"],"previous":{"step":15},"data":{"_id":"model-ada","title":"Ada Lovelace","step":16}}',NULL,NULL,0);
INSERT INTO "events" VALUES(1099511627796,85615886392825,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.favorite_selected','model',1099511627778,0,'[]',0,0,1798137619343,X'554271D28F4083F0993B4103B0D110CC',552,0,'{"id":"evt_00000000144dde007eddf9","sequence":20,"type":"model.favorite_selected","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-20","occurredAt":"2026-12-24T18:40:19.343Z","receivedAt":"2026-12-24T18:40:19.343Z","objectType":"model","objectId":"model-ada","files":{"pfp":"https://hookwell.example.com/files/261a22c1341130e74b079e7655c0c2243db8612f859b93ee"},"data":{"id":"hook-20","event":"model.favorite_selected","object":{"_id":"model-ada"},"favoritePhoto":{"id":"photo-1","urls":{"pfp":"http://127.0.0.1:38445/photo"}}}}',NULL,NULL,NULL,0);
INSERT INTO "events" VALUES(1099511627797,133601145951184,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["status"]',0,0,1798137622657,NULL,364,392,'{"id":"evt_0000000015798270d893d0","sequence":21,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":null,"occurredAt":"2026-12-24T18:40:22.657Z","receivedAt":"2026-12-24T18:40:22.657Z","objectType":"model","objectId":"model-ada","data":{"event":"model.status.updated","object":{"_id":"model-ada","status":"pending"}}}','{"id":"obj_00000000028f48f38e9933","sequence":21,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:22.657Z","deleted":false,"changedFields":["status"],"previous":{},"data":{"_id":"model-ada","title":"Ada Lovelace","step":16,"status":"pending"}}',NULL,NULL,0);
INSERT INTO "events" VALUES(1099511627798,60163649664818,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.created','model',1099511627780,1,'["_id","title"]',0,0,1798137622723,X'3E7AE0E5974669D85FCA5D4BBA2F0565',378,365,'{"id":"evt_000000001636b7f0f77732","sequence":22,"type":"model.created","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-23","occurredAt":"2026-12-24T18:40:22.723Z","receivedAt":"2026-12-24T18:40:22.723Z","objectType":"model","objectId":"model-grace","data":{"id":"hook-23","event":"model.created","object":{"_id":"model-grace","title":"Grace Hopper"}}}','{"id":"obj_00000000047900cd8e4869","sequence":22,"eventType":"model.created","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-grace","createdAt":"2026-12-24T18:40:22.723Z","updatedAt":"2026-12-24T18:40:22.723Z","deleted":false,"changedFields":["_id","title"],"previous":{},"data":',332,376,1);
INSERT INTO "events" VALUES(1099511627799,148192231928543,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',NULL,2,'["status"]',0,0,1798137622785,X'9575A6976F0AC798E74C59DAFB8F6DF9',390,391,NULL,NULL,NULL,NULL,0);
INSERT INTO "events" VALUES(1099511627800,201615732660214,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627778,2,'["status"]',0,0,1798137622789,X'8E4FCC5A55DF3EB1EFCC91B1DC0A102C',383,409,'{"id":"evt_0000000018b75e522057f6","sequence":24,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-25","occurredAt":"2026-12-24T18:40:22.789Z","receivedAt":"2026-12-24T18:40:22.789Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-25","event":"model.status.updated","object":{"_id":"model-ada","status":"active"}}}','{"id":"obj_00000000028f48f38e9933","sequence":24,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:19.217Z","updatedAt":"2026-12-24T18:40:22.790Z","deleted":false,"changedFields":["status"],"previous":{"status":"pending"},"data":{"_id":"model-ada","title":"Ada Lovelace","step":16,"status":"active"}}',NULL,NULL,0);
INSERT INTO "events" VALUES(1099511627801,236809474084424,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model.status.updated','model',1099511627780,2,'["status"]',0,0,1798137622792,X'56D507FDB4E49ED6EE785F099AB87E1F',388,386,'{"id":"evt_0000000019d76080950e48","sequence":25,"type":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","providerEventId":"hook-26","occurredAt":"2026-12-24T18:40:22.792Z","receivedAt":"2026-12-24T18:40:22.792Z","objectType":"model","objectId":"model-grace","data":{"id":"hook-26","event":"model.status.updated","object":{"_id":"model-grace","status":"pending"}}}','{"id":"obj_00000000047900cd8e4869","sequence":25,"eventType":"model.status.updated","sourceId":"src_01a2a95aa28f7470bee8c5dd8fb6e45a","objectType":"model","objectId":"model-grace","createdAt":"2026-12-24T18:40:22.723Z","updatedAt":"2026-12-24T18:40:22.793Z","deleted":false,"changedFields":["status"],"previous":{},"data":{"_id":"model-grace","title":"Grace Hopper","status":"pending"}}',NULL,NULL,1);
CREATE TABLE file_parts (
    token TEXT NOT NULL REFERENCES files (token) ON DELETE CASCADE,
    start INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (token, start)
);
INSERT INTO "file_parts" VALUES('261a22c1341130e74b079e7655c0c2243db8612f859b93ee',0,X'4749463839612C2061206661766F726974652070686F746F');
CREATE TABLE files (
    token TEXT PRIMARY KEY,
    source_id TEXT NOT NULL,
    event INTEGER,
    provider_id TEXT,
    object INTEGER,
    name TEXT NOT NULL,
    url TEXT,
    expires_at INTEGER,
    created_at INTEGER NOT NULL,
    due_at INTEGER,
    tries INTEGER NOT NULL DEFAULT 0,
    problem TEXT,
    content_type TEXT,
    size INTEGER
);
INSERT INTO "files" VALUES('261a22c1341130e74b079e7655c0c2243db8612f859b93ee','src_01a2a95aa28f7470bee8c5dd8fb6e45a',1099511627796,NULL,1099511627778,'pfp',NULL,NULL,1798137619343,NULL,1,NULL,'image/gif',24);
CREATE TABLE hookwell_migrations (version INTEGER PRIMARY KEY);
INSERT INTO "hookwell_migrations" VALUES(1);
INSERT INTO "hookwell_migrations" VALUES(2);
INSERT INTO "hookwell_migrations" VALUES(3);
INSERT INTO "hookwell_migrations" VALUES(4);
INSERT INTO "hookwell_migrations" VALUES(5);
INSERT INTO "hookwell_migrations" VALUES(6);
CREATE TABLE installation (
    only_row INTEGER PRIMARY KEY,
    started INTEGER NOT NULL,
    public_url TEXT,
    uptime INTEGER NOT NULL,
    key_check BLOB
);
INSERT INTO "installation" VALUES(1,1,'https://hookwell.example.com',0,NULL);
CREATE TABLE object_keys (
    digest BLOB PRIMARY KEY,
    object INTEGER NOT NULL
) WITHOUT ROWID;
INSERT INTO "object_keys" VALUES(X'07F34CE4BA206865C368A4755B945E26581FD79F',1099511627778);
INSERT INTO "object_keys" VALUES(X'9141B6F1D9264B04C5F324C0DD9A905C75984371',1099511627777);
CREATE TABLE "objects" (
    position INTEGER PRIMARY KEY,
    digest BLOB NOT NULL,
    nonce INTEGER NOT NULL,
    source_id TEXT NOT NULL,
    object_type TEXT NOT NULL,
    object_id TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    event_type TEXT,
    deleted INTEGER NOT NULL,
    announced INTEGER NOT NULL,
    provider_time INTEGER,
    timed INTEGER NOT NULL,
    furthest_step INTEGER,
    restarted_by INTEGER NOT NULL,
    heard_by INTEGER NOT NULL,
    arrived_at INTEGER NOT NULL,
    listed_events BLOB,
    details TEXT,
    data TEXT NOT NULL
);
INSERT INTO "objects" VALUES(1099511627777,X'9141B6F1D9264B04C5F324C0DD9A905C75984371',57564399146447,'src_01a2a95aa29374a0bbee6c937c740614','model','model-alan',1798137619149,1798137619149,0,NULL,0,0,NULL,0,4,0,0,0,X'','{"email":"alan@example.com","teamId":null,"teamName":null}','{"_id":"model-alan","status":"active","email":"alan@example.com","teamId":null,"teamName":null}');
INSERT INTO "objects" VALUES(1099511627778,X'07F34CE4BA206865C368A4755B945E26581FD79F',157543486626099,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model','model-ada',1798137619217,1798137622790,24,'model.status.updated',0,1,NULL,0,4,0,24,1798137622789,X'00000000000000010000000000000003000000000000000400000000000000050000000000000006000000000000000700000000000000080000000000000009000000000000000A000000000000000B000000000000000C000000000000000D000000000000000E000000000000000F00000000000000100000000000000011',NULL,'{"_id":"model-ada","title":"Ada Lovelace","step":16,"status":"active"}');
INSERT INTO "objects" VALUES(1099511627780,X'49C90B20C129E73E71E697C25B945E26581FD79F',133044355614825,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','model','model-grace',1798137622723,1798137622793,25,'model.status.updated',0,1,NULL,0,2,0,25,1798137622792,X'00000000000000160000000000000019',NULL,'{"_id":"model-grace","title":"Grace Hopper","status":"pending"}');
CREATE TABLE organizations (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    tier TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    head INTEGER NOT NULL DEFAULT 0,
    objects_made INTEGER NOT NULL DEFAULT 0,
    deliveries_made INTEGER NOT NULL DEFAULT 0,
    subscriptions_revision INTEGER NOT NULL DEFAULT 0,
    erasures INTEGER NOT NULL DEFAULT 0,
    keys_indexed INTEGER NOT NULL DEFAULT 0,
    half_edge INTEGER NOT NULL DEFAULT 0,
    edge INTEGER NOT NULL DEFAULT 0,
    expired INTEGER NOT NULL DEFAULT 0
, objects_indexed INTEGER NOT NULL DEFAULT 0);
INSERT INTO "organizations" VALUES(1,'org_01a2a95aa26f7516aa1f2a018611c1b0','default','standard',1798137619055,25,4,25,1,1,21,0,0,0,3);
CREATE TABLE polls (
    organization INTEGER NOT NULL,
    trigger_name TEXT NOT NULL,
    polled_at INTEGER NOT NULL,
    head INTEGER NOT NULL,
    overflowed_at INTEGER,
    PRIMARY KEY (organization, trigger_name)
) WITHOUT ROWID;
INSERT INTO "polls" VALUES(1,'new-event',1798137624320,25,NULL);
INSERT INTO "polls" VALUES(1,'new-object',1798137624308,25,NULL);
INSERT INTO "polls" VALUES(1,'updated-object',1798137624310,25,NULL);
CREATE TABLE rate_windows (
    organization INTEGER PRIMARY KEY,
    hits BLOB NOT NULL
);
INSERT INTO "rate_windows" VALUES(1,X'');
CREATE TABLE rejections (
    id TEXT PRIMARY KEY,
    organization INTEGER NOT NULL,
    source_id TEXT NOT NULL,
    code TEXT NOT NULL,
    hint TEXT NOT NULL,
    received_at INTEGER NOT NULL,
    size INTEGER NOT NULL,
    worth INTEGER NOT NULL,
    weight INTEGER NOT NULL,
    head BLOB NOT NULL,
    body BLOB NOT NULL
);
INSERT INTO "rejections" VALUES('rej_01a2a95aa39677708dc9775336ab5937',1,'src_01a2a95aa28f7470bee8c5dd8fb6e45a','INVALID_SIGNATURE','The signature does not match. The sender''s secret is probably not this source''s: set the right one, and this webhook is checked again. If the secret is right, something on the way changed the body.',1798137619350,98,1,447,X'005B22504F5354222C2268747470733A2F2F686F6F6B77656C6C2E6578616D706C652E636F6D2F776562686F6F6B732F7372635F3031613261393561613238663734373062656538633564643866623665343561222C5B5B22782D6865616473686F7470726F2D74696D657374616D70222C2231373938313337363139225D2C5B22636F6E74656E742D74797065222C226170706C69636174696F6E2F6A736F6E225D2C5B22686F7374222C223132372E302E302E313A3537333035225D2C5B22636F6E74656E742D6C656E677468222C223938225D2C5B226163636570742D656E636F64696E67222C226964656E74697479225D2C5B22782D6865616473686F7470726F2D7369676E6174757265222C227368613235363D30323635356462666335623061346538396531313436353930343233353661623362343364373562393235323565353665616638346132336633353938623530225D5D5D',X'7B226964223A22686F6F6B2D3231222C226576656E74223A226D6F64656C2E63726561746564222C226F626A656374223A7B225F6964223A226D6F64656C2D62617262617261222C227469746C65223A2242617262617261204C69736B6F76227D7D');
CREATE TABLE sessions (
    digest BLOB PRIMARY KEY,
    key_id TEXT NOT NULL,
    expires_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE sources (
    id TEXT PRIMARY KEY,
    organization INTEGER NOT NULL,
    name TEXT NOT NULL,
    provider TEXT NOT NULL,
    settings TEXT NOT NULL,
    secrets BLOB NOT NULL,
    revision INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    deleted_at INTEGER,
    purged INTEGER NOT NULL DEFAULT 0
);
INSERT INTO "sources" VALUES('src_01a2a95aa28f7470bee8c5dd8fb6e45a',1,'HeadshotPro','headshotpro','{}',X'007B22736563726574223A2235663163306432653861376234633364396536663061316232633364346535663630373138323933613462356336643765386639303132333435363738616263222C227365637265745F637265617465645F6174223A313739383133373631393038372C2270726576696F7573223A6E756C6C2C22756E72657665616C6564223A66616C73652C227665726966795F746F6B656E223A6E756C6C2C226170695F6B6579223A6E756C6C2C22657665725F6861645F6170695F6B6579223A66616C73657D',0,1798137619087,NULL,0);
INSERT INTO "sources" VALUES('src_01a2a95aa29374a0bbee6c937c740614',1,'With an API key','headshotpro','{"apiUrl":"http://127.0.0.1:38445/api"}',X'007B22736563726574223A2235663163306432653861376234633364396536663061316232633364346535663630373138323933613462356336643765386639303132333435363738616263222C227365637265745F637265617465645F6174223A313739383133373631393039312C2270726576696F7573223A6E756C6C2C22756E72657665616C6564223A66616C73652C227665726966795F746F6B656E223A6E756C6C2C226170695F6B6579223A22612D6D6164652D75702D6170692D6B6579222C22657665725F6861645F6170695F6B6579223A747275657D',0,1798137619091,NULL,0);
CREATE TABLE subscriptions (
    id TEXT PRIMARY KEY,
    organization INTEGER NOT NULL,
    key_id TEXT NOT NULL,
    digest BLOB UNIQUE,
    target_url TEXT NOT NULL,
    trigger_name TEXT NOT NULL,
    filters TEXT NOT NULL,
    secret BLOB NOT NULL,
    max_per_second INTEGER NOT NULL,
    zapier INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    leased_by TEXT,
    leased_until INTEGER NOT NULL DEFAULT 0,
    not_before INTEGER NOT NULL DEFAULT 0,
    failures INTEGER NOT NULL DEFAULT 0,
    down_since INTEGER,
    probe_at INTEGER NOT NULL DEFAULT 0,
    probed_oldest INTEGER NOT NULL DEFAULT 0,
    last_error TEXT
);
INSERT INTO "subscriptions" VALUES('sub_01a2a95aa30b75b1bc10e2523e25f0a1',1,'key_01a2a95aa26f7516aa1f2a02d3b896a1',X'1E3F974B5A3AFAE5E8CA98CE5DE84C93','http://127.0.0.1:38445/hook','new-event','{}',X'0005D05B2F9521DC7DAB7D07C15C4DB8CC188B85F46CFDEF6C0818791BEA17E767',0,0,1798137619212,'7c44207d2295ea5dbc3af63fce2e0b92e2befc09f113c5ea',0,1798137682730,0,NULL,0,0,'the target answered 429');
CREATE TABLE syncs (
    source_id TEXT PRIMARY KEY,
    key_revision INTEGER NOT NULL,
    due_at INTEGER NOT NULL,
    holder TEXT,
    held_until INTEGER NOT NULL DEFAULT 0,
    account TEXT,
    account_checked INTEGER NOT NULL DEFAULT 0,
    learned_through INTEGER,
    pause INTEGER NOT NULL DEFAULT 0,
    ran_at INTEGER,
    succeeded_at INTEGER,
    checked INTEGER NOT NULL DEFAULT 0,
    repaired INTEGER NOT NULL DEFAULT 0,
    problem TEXT,
    pool INTEGER,
    booked_until INTEGER NOT NULL DEFAULT 0,
    closed_until INTEGER NOT NULL DEFAULT 0,
    profile TEXT,
    profile_read_at INTEGER NOT NULL DEFAULT 0
);
INSERT INTO "syncs" VALUES('src_01a2a95aa29374a0bbee6c937c740614',0,1798137919158,NULL,0,'org-1',1,1,300000,1798137619158,1798137619158,1,0,NULL,NULL,1798137619668,0,'{"id":"org-1","_id":"org-1","name":"Example"}',1798137619142);
CREATE TABLE term_blocks (
    position INTEGER PRIMARY KEY,
    stale INTEGER NOT NULL,
    opaque BLOB NOT NULL
);
CREATE TABLE term_shards (
    position INTEGER PRIMARY KEY,
    rare BLOB NOT NULL,
    common BLOB NOT NULL
);
CREATE TABLE traffic (
    organization INTEGER NOT NULL,
    hour INTEGER NOT NULL,
    source_id TEXT NOT NULL,
    received INTEGER NOT NULL,
    repeated INTEGER NOT NULL,
    refused INTEGER NOT NULL,
    PRIMARY KEY (organization, hour, source_id)
) WITHOUT ROWID;
INSERT INTO "traffic" VALUES(1,499482,'src_01a2a95aa28f7470bee8c5dd8fb6e45a',25,0,1);
CREATE TABLE window_marks (
    organization INTEGER NOT NULL,
    head INTEGER NOT NULL,
    uptime INTEGER NOT NULL,
    PRIMARY KEY (organization, head)
) WITHOUT ROWID;
CREATE INDEX api_keys_by_organization ON api_keys (organization, id);
CREATE INDEX sources_by_organization ON sources (organization, id);
CREATE INDEX deleted_sources ON sources (organization, id) WHERE deleted_at IS NOT NULL;
CREATE INDEX event_keys_by_expiry ON event_keys (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX rejections_by_organization ON rejections (organization, id);
CREATE INDEX rejections_by_source ON rejections (source_id, worth, id, weight);
CREATE INDEX subscriptions_by_organization ON subscriptions (organization, id);
CREATE INDEX deliveries_by_event ON deliveries (event);
CREATE INDEX pending_deliveries ON deliveries (subscription_id, position) WHERE status = 'pending';
CREATE INDEX pending_deliveries_by_object ON deliveries (subscription_id, object, position) WHERE status = 'pending';
CREATE INDEX deliveries_retried_by_hand ON deliveries (subscription_id, due_at) WHERE status = 'pending' AND due_at < 0;
CREATE INDEX failed_deliveries ON deliveries (subscription_id, position) WHERE status = 'failed';
CREATE INDEX files_by_event ON files (event);
CREATE INDEX files_by_object ON files (object);
CREATE INDEX files_by_due_time ON files (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX sessions_by_key ON sessions (key_id, expires_at);
CREATE INDEX stale_term_blocks ON term_blocks (position) WHERE stale = 1;
CREATE INDEX unlisted_events_by_object ON events (object) WHERE object IS NOT NULL AND listed = 0;
COMMIT;
