CREATE TABLE public.api_keys (
    id text NOT NULL COLLATE pg_catalog."C",
    organization bigint NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    role text NOT NULL COLLATE pg_catalog."C",
    digest bytea NOT NULL,
    created_at bigint NOT NULL
);
CREATE TABLE public.deliveries (
    "position" bigint NOT NULL,
    nonce bigint NOT NULL,
    subscription_id text NOT NULL COLLATE pg_catalog."C",
    event bigint NOT NULL,
    object bigint,
    created_at bigint NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL COLLATE pg_catalog."C",
    due_at bigint DEFAULT 0 NOT NULL,
    attempts bigint DEFAULT 0 NOT NULL,
    failures bigint DEFAULT 0 NOT NULL,
    attempted_at bigint,
    duration bigint,
    reply_status bigint,
    reply text COLLATE pg_catalog."C",
    in_doubt bigint DEFAULT 0 NOT NULL,
    error text COLLATE pg_catalog."C"
);
CREATE TABLE public.erased_objects (
    digest bytea NOT NULL,
    source_id text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.event_keys (
    digest bytea NOT NULL,
    sequence bigint NOT NULL,
    nonce bigint NOT NULL,
    expires_at bigint
);
CREATE TABLE public.event_times (
    "position" bigint NOT NULL,
    earliest bigint NOT NULL,
    latest bigint NOT NULL
);
CREATE TABLE public.events (
    "position" bigint NOT NULL,
    nonce bigint NOT NULL,
    source_id text NOT NULL COLLATE pg_catalog."C",
    event_type text NOT NULL COLLATE pg_catalog."C",
    object_type text COLLATE pg_catalog."C",
    object bigint,
    effect bigint NOT NULL,
    changed_fields text NOT NULL COLLATE pg_catalog."C",
    late bigint NOT NULL,
    redeliveries bigint DEFAULT 0 NOT NULL,
    received_at bigint NOT NULL,
    event_key bytea,
    event_size bigint NOT NULL,
    change_size bigint NOT NULL,
    event_item text COLLATE pg_catalog."C",
    change_start text COLLATE pg_catalog."C",
    shared_from bigint,
    shared_until bigint,
    listed bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.file_parts (
    token text NOT NULL COLLATE pg_catalog."C",
    start bigint NOT NULL,
    bytes bytea NOT NULL
);
CREATE TABLE public.files (
    token text NOT NULL COLLATE pg_catalog."C",
    source_id text NOT NULL COLLATE pg_catalog."C",
    event bigint,
    provider_id text COLLATE pg_catalog."C",
    object bigint,
    name text NOT NULL COLLATE pg_catalog."C",
    url text COLLATE pg_catalog."C",
    expires_at bigint,
    created_at bigint NOT NULL,
    due_at bigint,
    tries bigint DEFAULT 0 NOT NULL,
    problem text COLLATE pg_catalog."C",
    content_type text COLLATE pg_catalog."C",
    size bigint
);
CREATE TABLE public.hookwell_migrations (
    version bigint NOT NULL
);
CREATE TABLE public.installation (
    only_row bigint NOT NULL,
    started bigint NOT NULL,
    public_url text COLLATE pg_catalog."C",
    uptime bigint NOT NULL,
    key_check bytea
);
CREATE TABLE public.object_keys (
    digest bytea NOT NULL,
    object bigint NOT NULL
);
CREATE TABLE public.objects (
    "position" bigint NOT NULL,
    digest bytea NOT NULL,
    nonce bigint NOT NULL,
    source_id text NOT NULL COLLATE pg_catalog."C",
    object_type text NOT NULL COLLATE pg_catalog."C",
    object_id text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    updated_at bigint NOT NULL,
    sequence bigint NOT NULL,
    event_type text COLLATE pg_catalog."C",
    deleted bigint NOT NULL,
    announced bigint NOT NULL,
    provider_time bigint,
    timed bigint NOT NULL,
    furthest_step bigint,
    restarted_by bigint NOT NULL,
    heard_by bigint NOT NULL,
    arrived_at bigint NOT NULL,
    listed_events bytea,
    details text COLLATE pg_catalog."C",
    data text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.organizations (
    number bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    tier text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    head bigint DEFAULT 0 NOT NULL,
    objects_made bigint DEFAULT 0 NOT NULL,
    deliveries_made bigint DEFAULT 0 NOT NULL,
    subscriptions_revision bigint DEFAULT 0 NOT NULL,
    erasures bigint DEFAULT 0 NOT NULL,
    keys_indexed bigint DEFAULT 0 NOT NULL,
    half_edge bigint DEFAULT 0 NOT NULL,
    edge bigint DEFAULT 0 NOT NULL,
    expired bigint DEFAULT 0 NOT NULL,
    objects_indexed bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.polls (
    organization bigint NOT NULL,
    trigger_name text NOT NULL COLLATE pg_catalog."C",
    polled_at bigint NOT NULL,
    head bigint NOT NULL,
    overflowed_at bigint
);
CREATE TABLE public.rate_windows (
    organization bigint NOT NULL,
    hits bytea NOT NULL
);
CREATE TABLE public.rejections (
    id text NOT NULL COLLATE pg_catalog."C",
    organization bigint NOT NULL,
    source_id text NOT NULL COLLATE pg_catalog."C",
    code text NOT NULL COLLATE pg_catalog."C",
    hint text NOT NULL COLLATE pg_catalog."C",
    received_at bigint NOT NULL,
    size bigint NOT NULL,
    worth bigint NOT NULL,
    weight bigint NOT NULL,
    head bytea NOT NULL,
    body bytea NOT NULL
);
CREATE TABLE public.sessions (
    digest bytea NOT NULL,
    key_id text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);
CREATE TABLE public.sources (
    id text NOT NULL COLLATE pg_catalog."C",
    organization bigint NOT NULL,
    name text NOT NULL COLLATE pg_catalog."C",
    provider text NOT NULL COLLATE pg_catalog."C",
    settings text NOT NULL COLLATE pg_catalog."C",
    secrets bytea NOT NULL,
    revision bigint NOT NULL,
    created_at bigint NOT NULL,
    deleted_at bigint,
    purged bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.subscriptions (
    id text NOT NULL COLLATE pg_catalog."C",
    organization bigint NOT NULL,
    key_id text NOT NULL COLLATE pg_catalog."C",
    digest bytea,
    target_url text NOT NULL COLLATE pg_catalog."C",
    trigger_name text NOT NULL COLLATE pg_catalog."C",
    filters text NOT NULL COLLATE pg_catalog."C",
    secret bytea NOT NULL,
    max_per_second bigint NOT NULL,
    zapier bigint NOT NULL,
    created_at bigint NOT NULL,
    leased_by text COLLATE pg_catalog."C",
    leased_until bigint DEFAULT 0 NOT NULL,
    not_before bigint DEFAULT 0 NOT NULL,
    failures bigint DEFAULT 0 NOT NULL,
    down_since bigint,
    probe_at bigint DEFAULT 0 NOT NULL,
    probed_oldest bigint DEFAULT 0 NOT NULL,
    last_error text COLLATE pg_catalog."C"
);
CREATE TABLE public.syncs (
    source_id text NOT NULL COLLATE pg_catalog."C",
    key_revision bigint NOT NULL,
    due_at bigint NOT NULL,
    holder text COLLATE pg_catalog."C",
    held_until bigint DEFAULT 0 NOT NULL,
    account text COLLATE pg_catalog."C",
    account_checked bigint DEFAULT 0 NOT NULL,
    learned_through bigint,
    pause bigint DEFAULT 0 NOT NULL,
    ran_at bigint,
    succeeded_at bigint,
    checked bigint DEFAULT 0 NOT NULL,
    repaired bigint DEFAULT 0 NOT NULL,
    problem text COLLATE pg_catalog."C",
    pool bigint,
    booked_until bigint DEFAULT 0 NOT NULL,
    closed_until bigint DEFAULT 0 NOT NULL,
    profile text COLLATE pg_catalog."C",
    profile_read_at bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.term_blocks (
    "position" bigint NOT NULL,
    stale bigint NOT NULL,
    opaque bytea NOT NULL
);
CREATE TABLE public.term_shards (
    "position" bigint NOT NULL,
    rare bytea NOT NULL,
    common bytea NOT NULL
);
CREATE TABLE public.traffic (
    organization bigint NOT NULL,
    hour bigint NOT NULL,
    source_id text NOT NULL COLLATE pg_catalog."C",
    received bigint NOT NULL,
    repeated bigint NOT NULL,
    refused bigint NOT NULL
);
CREATE TABLE public.window_marks (
    organization bigint NOT NULL,
    head bigint NOT NULL,
    uptime bigint NOT NULL
);
INSERT INTO public.api_keys VALUES ('key_01a2a95abc2c709899a8667fef1912ab', 1, 'First admin key', 'admin', '\xf66670abebe5d3732573bef9f15fd60cb621267f30bfd74c4491687e52230fd6', 1798137625641);
INSERT INTO public.deliveries VALUES (1099511627777, 23216088539959, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627777, 1099511627778, 1798137625832, 'delivered', 0, 1, 0, 1798137625844, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627779, 36354195756567, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627779, 1099511627778, 1798137625852, 'delivered', 0, 1, 0, 1798137625865, 5, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627780, 105257825482134, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627780, 1099511627778, 1798137625861, 'delivered', 0, 1, 0, 1798137625876, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627781, 90391888810784, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627781, 1099511627778, 1798137625870, 'delivered', 0, 1, 0, 1798137625884, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627782, 223808077831895, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627782, 1099511627778, 1798137625879, 'delivered', 0, 1, 0, 1798137625891, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627783, 191648658916867, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627783, 1099511627778, 1798137625887, 'delivered', 0, 1, 0, 1798137625902, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627784, 260569598085320, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627784, 1099511627778, 1798137625897, 'delivered', 0, 1, 0, 1798137625910, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627785, 270609928189380, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627785, 1099511627778, 1798137625904, 'delivered', 0, 1, 0, 1798137625919, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627786, 264607865638177, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627786, 1099511627778, 1798137625910, 'delivered', 0, 1, 0, 1798137625927, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627787, 51365028112755, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627787, 1099511627778, 1798137625917, 'delivered', 0, 1, 0, 1798137625941, 5, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627788, 29509408755718, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627788, 1099511627778, 1798137625925, 'delivered', 0, 1, 0, 1798137625956, 8, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627789, 221538432947636, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627789, 1099511627778, 1798137625935, 'delivered', 0, 1, 0, 1798137625974, 6, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627790, 167821011226495, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627790, 1099511627778, 1798137625945, 'delivered', 0, 1, 0, 1798137625992, 5, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627791, 278274744905938, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627791, 1099511627778, 1798137625955, 'delivered', 0, 1, 0, 1798137626007, 3, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627792, 40039976579818, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627792, 1099511627778, 1798137625963, 'delivered', 0, 1, 0, 1798137626018, 2, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627793, 117220468417318, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627793, 1099511627778, 1798137625969, 'delivered', 0, 1, 0, 1798137626025, 3, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627794, 241592394211588, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627794, 1099511627778, 1798137625976, 'delivered', 0, 1, 0, 1798137626032, 1, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627795, 159075483073914, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627795, 1099511627778, 1798137625983, 'delivered', 0, 1, 0, 1798137626037, 1, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627796, 125136751845362, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627796, 1099511627778, 1798137625989, 'delivered', 0, 1, 0, 1798137626045, 1, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627797, 312561207141, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627797, 1099511627778, 1798137629313, 'delivered', 0, 1, 0, 1798137629322, 1, 200, '', 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627798, 89158972186901, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627798, 1099511627780, 1798137629387, 'pending', 0, 1, 0, 1798137629393, 1, 429, '', 0, 'the target answered 429');
INSERT INTO public.deliveries VALUES (1099511627800, 270675780432552, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627800, 1099511627778, 1798137629455, 'pending', 0, 0, 0, NULL, NULL, NULL, NULL, 0, NULL);
INSERT INTO public.deliveries VALUES (1099511627801, 189455061894744, 'sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1099511627801, 1099511627780, 1798137629459, 'pending', 0, 0, 0, NULL, NULL, NULL, NULL, 0, NULL);
INSERT INTO public.erased_objects VALUES ('\x9746c5ff2858adc79bfe1cfcd8efd544a2bf88ec', 'src_01a2a95abc5c7071afde6290524d74bd');
INSERT INTO public.event_keys VALUES ('\xb8d741948226f82b8abd017db80ee5ea', 21, 193015432473207, 1798224029313);
INSERT INTO public.event_keys VALUES ('\x0acef398faf42a7ba0c9773bca1354bd', 3, 199160997559078, NULL);
INSERT INTO public.event_keys VALUES ('\x13b95a36626ce3ad437abf9cf46734dd', 16, 174114500499467, NULL);
INSERT INTO public.event_keys VALUES ('\x1e8370bff5ad3eb053258ea700519881', 13, 146486385679406, NULL);
INSERT INTO public.event_keys VALUES ('\x2530dc05aad691c9d916920ed18ddc02', 5, 29750594608352, NULL);
INSERT INTO public.event_keys VALUES ('\x27e6cbb4b06ab8ee74128204c344329f', 19, 176218611977803, NULL);
INSERT INTO public.event_keys VALUES ('\x32d062d27838d28ec5f6aad1bcec44ea', 7, 186284474336594, NULL);
INSERT INTO public.event_keys VALUES ('\x32ee4219f6348c68373f23ad929cf805', 9, 32456908175928, NULL);
INSERT INTO public.event_keys VALUES ('\x3e5ba8aa1c151cc5d97e9cc5f9996644', 4, 30050097674792, NULL);
INSERT INTO public.event_keys VALUES ('\x45d47afd3aa17f88f79de93773d15893', 10, 226604121516399, NULL);
INSERT INTO public.event_keys VALUES ('\x4d42135f320eb2084d30bcf60ad4effd', 20, 15365197213229, NULL);
INSERT INTO public.event_keys VALUES ('\x57f504db56bd7e659c98f1503792ebc8', 18, 13025371639194, NULL);
INSERT INTO public.event_keys VALUES ('\x8647783957fd505552099b9189b74538', 6, 12994751029062, NULL);
INSERT INTO public.event_keys VALUES ('\x8653e5411bf5f1bc23fe1db4e59e99ab', 15, 117565267783788, NULL);
INSERT INTO public.event_keys VALUES ('\x8880b89704c3b3d0054f22565f93f6f6', 2, 272319421526561, NULL);
INSERT INTO public.event_keys VALUES ('\x8ef9fbd635fdebb6cbb11bbd2ec0fdc8', 14, 11330537807093, NULL);
INSERT INTO public.event_keys VALUES ('\xa269b96b676459f5cebbe7037e939e45', 1, 49583752649639, NULL);
INSERT INTO public.event_keys VALUES ('\xe1846415bc8c59b96652f1188856f9e9', 17, 207005865048032, NULL);
INSERT INTO public.event_keys VALUES ('\xe35d400b62a7c480cb82de0f0d1866d7', 8, 277967799660689, NULL);
INSERT INTO public.event_keys VALUES ('\xf62a61c50d0f048029f3324d3573d68d', 11, 188461856917692, NULL);
INSERT INTO public.event_keys VALUES ('\xfdf9c7d8d478777bdc55c440117194dc', 12, 258992695614672, NULL);
INSERT INTO public.events VALUES (1099511627777, 49583752649639, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.created', 'model', 1099511627778, 1, '["_id","title"]', 0, 0, 1798137625830, '\xa269b96b676459f5cebbe7037e939e45', 371, 360, '{"id":"evt_00000000012d189df69ba7","sequence":1,"type":"model.created","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-1","occurredAt":"2026-12-24T18:40:25.830Z","receivedAt":"2026-12-24T18:40:25.830Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-1","event":"model.created","object":{"_id":"model-ada","title":"Ada Lovelace"}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":1,"eventType":"model.created","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.832Z","deleted":false,"changedFields":["_id","title"],"previous":{},"data":', 327, 369, 1);
INSERT INTO public.events VALUES (1099511627779, 199160997559078, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625850, '\x0acef398faf42a7ba0c9773bca1354bd', 371, 369, '{"id":"evt_0000000003b522c8833b26","sequence":3,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-3","occurredAt":"2026-12-24T18:40:25.850Z","receivedAt":"2026-12-24T18:40:25.850Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-3","event":"model.status.updated","object":{"_id":"model-ada","step":0}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":3,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.852Z","deleted":false,"changedFields":["step"],"previous":{},"data":{"_id":"model-ada","title":"Ada Lovelace","step":0}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627780, 30050097674792, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625860, '\x3e5ba8aa1c151cc5d97e9cc5f9996644', 371, 377, '{"id":"evt_00000000041b549565ba28","sequence":4,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-4","occurredAt":"2026-12-24T18:40:25.860Z","receivedAt":"2026-12-24T18:40:25.860Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-4","event":"model.status.updated","object":{"_id":"model-ada","step":1}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":4,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.861Z","deleted":false,"changedFields":["step"],"previous":{"step":0},"data":{"_id":"model-ada","title":"Ada Lovelace","step":1}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627781, 29750594608352, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625868, '\x2530dc05aad691c9d916920ed18ddc02', 371, 377, '{"id":"evt_00000000051b0ed99f9ce0","sequence":5,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-5","occurredAt":"2026-12-24T18:40:25.868Z","receivedAt":"2026-12-24T18:40:25.868Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-5","event":"model.status.updated","object":{"_id":"model-ada","step":2}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":5,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.870Z","deleted":false,"changedFields":["step"],"previous":{"step":1},"data":{"_id":"model-ada","title":"Ada Lovelace","step":2}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627782, 12994751029062, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625878, '\x8647783957fd505552099b9189b74538', 371, 377, '{"id":"evt_00000000060bd19384df46","sequence":6,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-6","occurredAt":"2026-12-24T18:40:25.878Z","receivedAt":"2026-12-24T18:40:25.878Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-6","event":"model.status.updated","object":{"_id":"model-ada","step":3}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":6,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.879Z","deleted":false,"changedFields":["step"],"previous":{"step":2},"data":{"_id":"model-ada","title":"Ada Lovelace","step":3}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627783, 186284474336594, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625886, '\x32d062d27838d28ec5f6aad1bcec44ea', 371, 377, '{"id":"evt_0000000007a96cbbeb8552","sequence":7,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-7","occurredAt":"2026-12-24T18:40:25.886Z","receivedAt":"2026-12-24T18:40:25.886Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-7","event":"model.status.updated","object":{"_id":"model-ada","step":4}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":7,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.887Z","deleted":false,"changedFields":["step"],"previous":{"step":3},"data":{"_id":"model-ada","title":"Ada Lovelace","step":4}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627784, 277967799660689, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625896, '\xe35d400b62a7c480cb82de0f0d1866d7', 371, 377, '{"id":"evt_0000000008fccf6bf53091","sequence":8,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-8","occurredAt":"2026-12-24T18:40:25.896Z","receivedAt":"2026-12-24T18:40:25.896Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-8","event":"model.status.updated","object":{"_id":"model-ada","step":5}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":8,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.897Z","deleted":false,"changedFields":["step"],"previous":{"step":4},"data":{"_id":"model-ada","title":"Ada Lovelace","step":5}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627785, 32456908175928, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625903, '\x32ee4219f6348c68373f23ad929cf805', 371, 377, '{"id":"evt_00000000091d84f67b7a38","sequence":9,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-9","occurredAt":"2026-12-24T18:40:25.903Z","receivedAt":"2026-12-24T18:40:25.903Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-9","event":"model.status.updated","object":{"_id":"model-ada","step":6}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":9,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.904Z","deleted":false,"changedFields":["step"],"previous":{"step":5},"data":{"_id":"model-ada","title":"Ada Lovelace","step":6}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627786, 226604121516399, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625909, '\x45d47afd3aa17f88f79de93773d15893', 374, 378, '{"id":"evt_000000000ace18622ae96f","sequence":10,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-10","occurredAt":"2026-12-24T18:40:25.909Z","receivedAt":"2026-12-24T18:40:25.909Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-10","event":"model.status.updated","object":{"_id":"model-ada","step":7}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":10,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.910Z","deleted":false,"changedFields":["step"],"previous":{"step":6},"data":{"_id":"model-ada","title":"Ada Lovelace","step":7}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627790, 11330537807093, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625943, '\x8ef9fbd635fdebb6cbb11bbd2ec0fdc8', 375, 380, '{"id":"evt_000000000e0a4e18ae5cf5","sequence":14,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-14","occurredAt":"2026-12-24T18:40:25.943Z","receivedAt":"2026-12-24T18:40:25.943Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-14","event":"model.status.updated","object":{"_id":"model-ada","step":11}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":14,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.945Z","deleted":false,"changedFields":["step"],"previous":{"step":10},"data":{"_id":"model-ada","title":"Ada Lovelace","step":11}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627794, 13025371639194, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625975, '\x57f504db56bd7e659c98f1503792ebc8', 375, 380, '{"id":"evt_00000000120bd8b4a64d9a","sequence":18,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-18","occurredAt":"2026-12-24T18:40:25.975Z","receivedAt":"2026-12-24T18:40:25.975Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-18","event":"model.status.updated","object":{"_id":"model-ada","step":15}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":18,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.976Z","deleted":false,"changedFields":["step"],"previous":{"step":14},"data":{"_id":"model-ada","title":"Ada Lovelace","step":15}}', NULL, NULL, 0);
INSERT INTO public.events VALUES (1099511627795, 176218611977803, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625982, '\x27e6cbb4b06ab8ee74128204c344329f', 375, 380, '{"id":"evt_0000000013a04517c50e4b","sequence":19,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-19","occurredAt":"2026-12-24T18:40:25.982Z","receivedAt":"2026-12-24T18:40:25.982Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-19","event":"model.status.updated","object":{"_id":"model-ada","step":16}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":19,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.983Z","deleted":false,"changedFields":["step"],"previous":{"step":15},"data":{"_id":"model-ada","title":"Ada Lovelace","step":16}}', NULL, NULL, 0);
INSERT INTO public.events VALUES (1099511627796, 15365197213229, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.favorite_selected', 'model', 1099511627778, 0, '[]', 0, 0, 1798137625988, '\x4d42135f320eb2084d30bcf60ad4effd', 552, 0, '{"id":"evt_00000000140df97d1f2e2d","sequence":20,"type":"model.favorite_selected","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-20","occurredAt":"2026-12-24T18:40:25.988Z","receivedAt":"2026-12-24T18:40:25.988Z","objectType":"model","objectId":"model-ada","files":{"pfp":"https://hookwell.example.com/files/88207e7af518663515f09df5fbf9b8dd272bae9e70136457"},"data":{"id":"hook-20","event":"model.favorite_selected","object":{"_id":"model-ada"},"favoritePhoto":{"id":"photo-1","urls":{"pfp":"http://127.0.0.1:44501/photo"}}}}', NULL, NULL, NULL, 0);
INSERT INTO public.events VALUES (1099511627798, 21926059636671, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.created', 'model', 1099511627780, 1, '["_id","title"]', 0, 0, 1798137629386, '\x95c84e85aa0ff3a305f69d5a76b896d5', 378, 365, '{"id":"evt_000000001613f10efef7bf","sequence":22,"type":"model.created","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-23","occurredAt":"2026-12-24T18:40:29.386Z","receivedAt":"2026-12-24T18:40:29.386Z","objectType":"model","objectId":"model-grace","data":{"id":"hook-23","event":"model.created","object":{"_id":"model-grace","title":"Grace Hopper"}}}', '{"id":"obj_000000000449e8ad85bc51","sequence":22,"eventType":"model.created","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-grace","createdAt":"2026-12-24T18:40:29.387Z","updatedAt":"2026-12-24T18:40:29.387Z","deleted":false,"changedFields":["_id","title"],"previous":{},"data":', 332, 376, 1);
INSERT INTO public.events VALUES (1099511627787, 188461856917692, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625916, '\xf62a61c50d0f048029f3324d3573d68d', 374, 378, '{"id":"evt_000000000bab67b20908bc","sequence":11,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-11","occurredAt":"2026-12-24T18:40:25.916Z","receivedAt":"2026-12-24T18:40:25.916Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-11","event":"model.status.updated","object":{"_id":"model-ada","step":8}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":11,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.917Z","deleted":false,"changedFields":["step"],"previous":{"step":7},"data":{"_id":"model-ada","title":"Ada Lovelace","step":8}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627789, 146486385679406, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625933, '\x1e8370bff5ad3eb053258ea700519881', 375, 379, '{"id":"evt_000000000d853a84fb9c2e","sequence":13,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-13","occurredAt":"2026-12-24T18:40:25.933Z","receivedAt":"2026-12-24T18:40:25.933Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-13","event":"model.status.updated","object":{"_id":"model-ada","step":10}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":13,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.935Z","deleted":false,"changedFields":["step"],"previous":{"step":9},"data":{"_id":"model-ada","title":"Ada Lovelace","step":10}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627791, 117565267783788, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625954, '\x8653e5411bf5f1bc23fe1db4e59e99ab', 375, 380, '{"id":"evt_000000000f6aeccc06306c","sequence":15,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-15","occurredAt":"2026-12-24T18:40:25.954Z","receivedAt":"2026-12-24T18:40:25.954Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-15","event":"model.status.updated","object":{"_id":"model-ada","step":12}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":15,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.955Z","deleted":false,"changedFields":["step"],"previous":{"step":11},"data":{"_id":"model-ada","title":"Ada Lovelace","step":12}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627778, 272319421526561, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.created', 'model', NULL, 1, '["_id","title"]', 0, 0, 1798137625840, '\x8880b89704c3b3d0054f22565f93f6f6', 380, 369, NULL, NULL, 330, 378, 0);
INSERT INTO public.events VALUES (1099511627799, 228109216421860, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', NULL, 2, '["status"]', 0, 0, 1798137629449, '\x550121bf9b16910bff3d47ecd1ad8220', 390, 391, NULL, NULL, NULL, NULL, 0);
INSERT INTO public.events VALUES (1099511627788, 258992695614672, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625923, '\xfdf9c7d8d478777bdc55c440117194dc', 374, 378, '{"id":"evt_000000000ceb8d6f9f1cd0","sequence":12,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-12","occurredAt":"2026-12-24T18:40:25.923Z","receivedAt":"2026-12-24T18:40:25.923Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-12","event":"model.status.updated","object":{"_id":"model-ada","step":9}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":12,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.925Z","deleted":false,"changedFields":["step"],"previous":{"step":8},"data":{"_id":"model-ada","title":"Ada Lovelace","step":9}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627792, 174114500499467, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625961, '\x13b95a36626ce3ad437abf9cf46734dd', 375, 380, '{"id":"evt_00000000109e5b30f3d80b","sequence":16,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-16","occurredAt":"2026-12-24T18:40:25.961Z","receivedAt":"2026-12-24T18:40:25.961Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-16","event":"model.status.updated","object":{"_id":"model-ada","step":13}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":16,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.963Z","deleted":false,"changedFields":["step"],"previous":{"step":12},"data":{"_id":"model-ada","title":"Ada Lovelace","step":13}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627793, 207005865048032, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["step"]', 0, 0, 1798137625968, '\xe1846415bc8c59b96652f1188856f9e9', 375, 380, '{"id":"evt_0000000011bc454f0d77e0","sequence":17,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-17","occurredAt":"2026-12-24T18:40:25.968Z","receivedAt":"2026-12-24T18:40:25.968Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-17","event":"model.status.updated","object":{"_id":"model-ada","step":14}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":17,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:25.969Z","deleted":false,"changedFields":["step"],"previous":{"step":13},"data":{"_id":"model-ada","title":"Ada Lovelace","step":14}}', NULL, NULL, 1);
INSERT INTO public.events VALUES (1099511627797, 193015432473207, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["status"]', 0, 0, 1798137629312, NULL, 364, 392, '{"id":"evt_0000000015af8be849ea77","sequence":21,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":null,"occurredAt":"2026-12-24T18:40:29.312Z","receivedAt":"2026-12-24T18:40:29.312Z","objectType":"model","objectId":"model-ada","data":{"event":"model.status.updated","object":{"_id":"model-ada","status":"pending"}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":21,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:29.313Z","deleted":false,"changedFields":["status"],"previous":{},"data":{"_id":"model-ada","title":"Ada Lovelace","step":16,"status":"pending"}}', NULL, NULL, 0);
INSERT INTO public.events VALUES (1099511627800, 92449867300463, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627778, 2, '["status"]', 0, 0, 1798137629454, '\xa9049bd2ba4c55fbd69f1599083297c7', 383, 409, '{"id":"evt_00000000185415297ffe6f","sequence":24,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-25","occurredAt":"2026-12-24T18:40:29.454Z","receivedAt":"2026-12-24T18:40:29.454Z","objectType":"model","objectId":"model-ada","data":{"id":"hook-25","event":"model.status.updated","object":{"_id":"model-ada","status":"active"}}}', '{"id":"obj_0000000002429cfe75fbed","sequence":24,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-ada","createdAt":"2026-12-24T18:40:25.832Z","updatedAt":"2026-12-24T18:40:29.455Z","deleted":false,"changedFields":["status"],"previous":{"status":"pending"},"data":{"_id":"model-ada","title":"Ada Lovelace","step":16,"status":"active"}}', NULL, NULL, 0);
INSERT INTO public.events VALUES (1099511627801, 157186912328173, 'src_01a2a95abc5c7071afde6290524d74bd', 'model.status.updated', 'model', 1099511627780, 2, '["status"]', 0, 0, 1798137629458, '\x76bc18f423010cf003abcef2c60a02f1', 388, 386, '{"id":"evt_00000000198ef5ee1299ed","sequence":25,"type":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","providerEventId":"hook-26","occurredAt":"2026-12-24T18:40:29.458Z","receivedAt":"2026-12-24T18:40:29.458Z","objectType":"model","objectId":"model-grace","data":{"id":"hook-26","event":"model.status.updated","object":{"_id":"model-grace","status":"pending"}}}', '{"id":"obj_000000000449e8ad85bc51","sequence":25,"eventType":"model.status.updated","sourceId":"src_01a2a95abc5c7071afde6290524d74bd","objectType":"model","objectId":"model-grace","createdAt":"2026-12-24T18:40:29.387Z","updatedAt":"2026-12-24T18:40:29.459Z","deleted":false,"changedFields":["status"],"previous":{},"data":{"_id":"model-grace","title":"Grace Hopper","status":"pending"}}', NULL, NULL, 1);
INSERT INTO public.file_parts VALUES ('88207e7af518663515f09df5fbf9b8dd272bae9e70136457', 0, '\x4749463839612c2061206661766f726974652070686f746f');
INSERT INTO public.files VALUES ('88207e7af518663515f09df5fbf9b8dd272bae9e70136457', 'src_01a2a95abc5c7071afde6290524d74bd', 1099511627796, NULL, 1099511627778, 'pfp', NULL, NULL, 1798137625989, NULL, 1, NULL, 'image/gif', 24);
INSERT INTO public.hookwell_migrations VALUES (1);
INSERT INTO public.hookwell_migrations VALUES (2);
INSERT INTO public.hookwell_migrations VALUES (3);
INSERT INTO public.hookwell_migrations VALUES (4);
INSERT INTO public.hookwell_migrations VALUES (5);
INSERT INTO public.hookwell_migrations VALUES (6);
INSERT INTO public.installation VALUES (1, 1, 'https://hookwell.example.com', 0, NULL);
INSERT INTO public.object_keys VALUES ('\x9141b6f1d9264b04c5f324c04838ad00a48deeec', 1099511627777);
INSERT INTO public.object_keys VALUES ('\x07f34ce4ba206865c368a475d8efd544a2bf88ec', 1099511627778);
INSERT INTO public.objects VALUES (1099511627777, '\x9141b6f1d9264b04c5f324c04838ad00a48deeec', 15677440527216, 'src_01a2a95abc64761799007af188647fb6', 'model', 'model-alan', 1798137625765, 1798137625765, 0, NULL, 0, 0, NULL, 0, 4, 0, 0, 0, '\x', '{"email":"alan@example.com","teamId":null,"teamName":null}', '{"_id":"model-alan","status":"active","email":"alan@example.com","teamId":null,"teamName":null}');
INSERT INTO public.objects VALUES (1099511627778, '\x07f34ce4ba206865c368a475d8efd544a2bf88ec', 73242051476461, 'src_01a2a95abc5c7071afde6290524d74bd', 'model', 'model-ada', 1798137625832, 1798137629455, 24, 'model.status.updated', 0, 1, NULL, 0, 4, 0, 24, 1798137629454, '\x00000000000000010000000000000003000000000000000400000000000000050000000000000006000000000000000700000000000000080000000000000009000000000000000a000000000000000b000000000000000c000000000000000d000000000000000e000000000000000f00000000000000100000000000000011', NULL, '{"_id":"model-ada","title":"Ada Lovelace","step":16,"status":"active"}');
INSERT INTO public.objects VALUES (1099511627780, '\x49c90b20c129e73e71e697c2d8efd544a2bf88ec', 81263692463185, 'src_01a2a95abc5c7071afde6290524d74bd', 'model', 'model-grace', 1798137629387, 1798137629459, 25, 'model.status.updated', 0, 1, NULL, 0, 2, 0, 25, 1798137629458, '\x00000000000000160000000000000019', NULL, '{"_id":"model-grace","title":"Grace Hopper","status":"pending"}');
INSERT INTO public.organizations VALUES (1, 'org_01a2a95abc2a77fa806bc254444ebe37', 'default', 'standard', 1798137625641, 25, 4, 25, 1, 1, 21, 0, 0, 0, 3);
INSERT INTO public.polls VALUES (1, 'new-event', 1798137631004, 25, NULL);
INSERT INTO public.polls VALUES (1, 'new-object', 1798137630983, 25, NULL);
INSERT INTO public.polls VALUES (1, 'updated-object', 1798137630986, 25, NULL);
INSERT INTO public.rate_windows VALUES (1, '\x');
INSERT INTO public.rejections VALUES ('rej_01a2a95abd907314b1515ed92cb32b6f', 1, 'src_01a2a95abc5c7071afde6290524d74bd', 'INVALID_SIGNATURE', 'The signature does not match. The sender''s secret is probably not this source''s: set the right one, and this webhook is checked again. If the secret is right, something on the way changed the body.', 1798137626000, 98, 1, 447, '\x005b22504f5354222c2268747470733a2f2f686f6f6b77656c6c2e6578616d706c652e636f6d2f776562686f6f6b732f7372635f3031613261393561626335633730373161666465363239303532346437346264222c5b5b22636f6e74656e742d6c656e677468222c223938225d2c5b226163636570742d656e636f64696e67222c226964656e74697479225d2c5b22782d6865616473686f7470726f2d7369676e6174757265222c227368613235363d37333239303763373836386661623630336266386436306132346639316266393737613739666338343039653836326662373234623466643739633039623830225d2c5b22782d6865616473686f7470726f2d74696d657374616d70222c2231373938313337363235225d2c5b22686f7374222c223132372e302e302e313a3531353631225d2c5b22636f6e74656e742d74797065222c226170706c69636174696f6e2f6a736f6e225d5d5d', '\x7b226964223a22686f6f6b2d3231222c226576656e74223a226d6f64656c2e63726561746564222c226f626a656374223a7b225f6964223a226d6f64656c2d62617262617261222c227469746c65223a2242617262617261204c69736b6f76227d7d');
INSERT INTO public.sources VALUES ('src_01a2a95abc5c7071afde6290524d74bd', 1, 'HeadshotPro', 'headshotpro', '{}', '\x007b22736563726574223a2235663163306432653861376234633364396536663061316232633364346535663630373138323933613462356336643765386639303132333435363738616263222c227365637265745f637265617465645f6174223a313739383133373632353639322c2270726576696f7573223a6e756c6c2c22756e72657665616c6564223a66616c73652c227665726966795f746f6b656e223a6e756c6c2c226170695f6b6579223a6e756c6c2c22657665725f6861645f6170695f6b6579223a66616c73657d', 0, 1798137625692, NULL, 0);
INSERT INTO public.sources VALUES ('src_01a2a95abc64761799007af188647fb6', 1, 'With an API key', 'headshotpro', '{"apiUrl":"http://127.0.0.1:44501/api"}', '\x007b22736563726574223a2235663163306432653861376234633364396536663061316232633364346535663630373138323933613462356336643765386639303132333435363738616263222c227365637265745f637265617465645f6174223a313739383133373632353730302c2270726576696f7573223a6e756c6c2c22756e72657665616c6564223a66616c73652c227665726966795f746f6b656e223a6e756c6c2c226170695f6b6579223a22612d6d6164652d75702d6170692d6b6579222c22657665725f6861645f6170695f6b6579223a747275657d', 0, 1798137625700, NULL, 0);
INSERT INTO public.subscriptions VALUES ('sub_01a2a95abcdb72f5b1ab9e409abb2ad3', 1, 'key_01a2a95abc2c709899a8667fef1912ab', '\x450bc9f4dd2499b2bb42c18df99d0add', 'http://127.0.0.1:44501/hook', 'new-event', '{}', '\x00c4f75649a100a2fc771f5c638539c613084bc88211ea24721696cca27093601d', 0, 0, 1798137625819, '20ec4c12a29228d08fabc16b278b73d35e9980eb4dcd269f', 0, 1798137689394, 0, NULL, 0, 0, 'the target answered 429');
INSERT INTO public.syncs VALUES ('src_01a2a95abc64761799007af188647fb6', 0, 1798137925774, NULL, 0, 'org-1', 1, 1, 300000, 1798137625775, 1798137625775, 1, 0, NULL, NULL, 1798137626276, 0, '{"id":"org-1","_id":"org-1","name":"Example"}', 1798137625750);
INSERT INTO public.traffic VALUES (1, 499482, 'src_01a2a95abc5c7071afde6290524d74bd', 25, 0, 1);
ALTER TABLE ONLY public.api_keys
    ADD CONSTRAINT api_keys_digest_key UNIQUE (digest);
ALTER TABLE ONLY public.api_keys
    ADD CONSTRAINT api_keys_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.deliveries
    ADD CONSTRAINT deliveries_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.erased_objects
    ADD CONSTRAINT erased_objects_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.event_keys
    ADD CONSTRAINT event_keys_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.event_times
    ADD CONSTRAINT event_times_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.file_parts
    ADD CONSTRAINT file_parts_pkey PRIMARY KEY (token, start);
ALTER TABLE ONLY public.files
    ADD CONSTRAINT files_pkey PRIMARY KEY (token);
ALTER TABLE ONLY public.hookwell_migrations
    ADD CONSTRAINT hookwell_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.installation
    ADD CONSTRAINT installation_pkey PRIMARY KEY (only_row);
ALTER TABLE ONLY public.objects
    ADD CONSTRAINT new_objects_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.object_keys
    ADD CONSTRAINT object_keys_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.organizations
    ADD CONSTRAINT organizations_id_key UNIQUE (id);
ALTER TABLE ONLY public.organizations
    ADD CONSTRAINT organizations_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.polls
    ADD CONSTRAINT polls_pkey PRIMARY KEY (organization, trigger_name);
ALTER TABLE ONLY public.rate_windows
    ADD CONSTRAINT rate_windows_pkey PRIMARY KEY (organization);
ALTER TABLE ONLY public.rejections
    ADD CONSTRAINT rejections_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.sources
    ADD CONSTRAINT sources_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.subscriptions
    ADD CONSTRAINT subscriptions_digest_key UNIQUE (digest);
ALTER TABLE ONLY public.subscriptions
    ADD CONSTRAINT subscriptions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.syncs
    ADD CONSTRAINT syncs_pkey PRIMARY KEY (source_id);
ALTER TABLE ONLY public.term_blocks
    ADD CONSTRAINT term_blocks_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.term_shards
    ADD CONSTRAINT term_shards_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.traffic
    ADD CONSTRAINT traffic_pkey PRIMARY KEY (organization, hour, source_id);
ALTER TABLE ONLY public.window_marks
    ADD CONSTRAINT window_marks_pkey PRIMARY KEY (organization, head);
CREATE INDEX api_keys_by_organization ON public.api_keys USING btree (organization, id);
CREATE INDEX deleted_sources ON public.sources USING btree (organization, id) WHERE (deleted_at IS NOT NULL);
CREATE INDEX deliveries_by_event ON public.deliveries USING btree (event);
CREATE INDEX deliveries_retried_by_hand ON public.deliveries USING btree (subscription_id, due_at) WHERE ((status = 'pending'::text) AND (due_at < 0));
CREATE INDEX event_keys_by_expiry ON public.event_keys USING btree (expires_at) WHERE (expires_at IS NOT NULL);
CREATE INDEX failed_deliveries ON public.deliveries USING btree (subscription_id, "position") WHERE (status = 'failed'::text);
CREATE INDEX files_by_due_time ON public.files USING btree (due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX files_by_event ON public.files USING btree (event);
CREATE INDEX files_by_object ON public.files USING btree (object);
CREATE INDEX pending_deliveries ON public.deliveries USING btree (subscription_id, "position") WHERE (status = 'pending'::text);
CREATE INDEX pending_deliveries_by_object ON public.deliveries USING btree (subscription_id, object, "position") WHERE (status = 'pending'::text);
CREATE INDEX rejections_by_organization ON public.rejections USING btree (organization, id);
CREATE INDEX rejections_by_source ON public.rejections USING btree (source_id, worth, id, weight);
CREATE INDEX sessions_by_key ON public.sessions USING btree (key_id, expires_at);
CREATE INDEX sources_by_organization ON public.sources USING btree (organization, id);
CREATE INDEX stale_term_blocks ON public.term_blocks USING btree ("position") WHERE (stale = 1);
CREATE INDEX subscriptions_by_organization ON public.subscriptions USING btree (organization, id);
CREATE INDEX unlisted_events_by_object ON public.events USING btree (object) WHERE ((object IS NOT NULL) AND (listed = 0));
ALTER TABLE ONLY public.file_parts
    ADD CONSTRAINT file_parts_token_fkey FOREIGN KEY (token) REFERENCES public.files(token) ON DELETE CASCADE;
