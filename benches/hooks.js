// REST hooks: how many a second, and how soon.
import assert from 'node:assert';
import { setTimeout } from 'node:timers/promises';
import { fill } from './ingest.js';
import { alternate, figure, median, report } from './rounds.js';
import { newFile, startHookwell, using } from './servers.js';
import { withTarget } from './target.js';
import { shoots } from './webhooks.js';

// Longer than the spacing of 25 a second, so that each webhook meets an idle server.
const IDLE_MILLISECONDS = 100;

const withServerAndTarget = (job) =>
  withTarget((target) => using(startHookwell(newFile(), target.flags), (server) => job(server, target)));

const subscribe = (server, target, more) =>
  server.call('/v1/subscriptions', { targetUrl: target.url, trigger: 'new-event', ...more });

async function drain(server, target) {
  await fill(server, 20_000);
  const [count, { id }] = [await server.stored(), await subscribe(server, target, { maxPerSecond: 0 })];
  const started = performance.now();
  await Promise.all([target.next(count), server.call(`/v1/subscriptions/${id}/replay`, { after: 0 })]);
  return { count, rate: count / ((performance.now() - started) / 1000) };
}

async function delay(server, target) {
  await subscribe(server, target);
  const delays = [];
  for (const webhook of shoots(8)) {
    await setTimeout(IDLE_MILLISECONDS);
    const sent = performance.now();
    const arrival = target.next(1).then(() => delays.push(performance.now() - sent));
    assert((await fetch(server.webhookUrl, { method: 'POST', ...webhook })).ok);
    await arrival;
  }
  return { median: median(delays), slowest: Math.max(...delays) };
}

export async function measureHooks() {
  const { backlog, idle } = await alternate({
    backlog: () => withServerAndTarget(drain),
    idle: () => withServerAndTarget(delay),
  });
  report(
    'Deliveries to one uncapped subscription',
    `a backlog of ${figure(median(backlog.count))}`,
    backlog.rate,
    '/s',
  );
  report(
    'From webhook to delivery, on an idle server',
    `slowest of 40: ${figure(median(idle.slowest))} ms`,
    idle.median,
    ' ms',
  );
}
