import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WebSocket } from 'undici';
import { onTestFinished, type TestContext } from 'vitest';
import { need } from '../support/programs.js';

/** The page is on loopback, and Firefox is to reach nothing else. */
const OFFLINE = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

/** WebDriver's codes for keys. */
export const KEY = { tab: '\ue004', enter: '\ue007', control: '\ue009', down: '\ue015' };

/** Opens a page in an unpatched Firefox, over WebDriver BiDi. Playwright needs a build of its own. */
export async function openInFirefox(context: TestContext, url: string) {
  const program = need(context, 'firefox-esr');
  const profile = await mkdtemp(join(tmpdir(), 'pgmeta-firefox-'));
  const preferences = Object.entries(OFFLINE).map(([name, value]) => `user_pref("${name}", ${value});\n`);
  await writeFile(join(profile, 'user.js'), preferences);
  const flags = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port', '0'];
  const firefox = spawn(program, flags, {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { ...process.env, HOME: profile },
  });
  const exited = once(firefox, 'exit');
  onTestFinished(async () => {
    firefox.kill('SIGKILL');
    await exited;
    await rm(profile, { recursive: true, force: true, maxRetries: 10 });
  });

  const address = await new Promise<string>((resolve, reject) => {
    let output = '';
    firefox.stderr.on('data', (chunk) => {
      output += chunk;
      const found = /listening on (ws:\S+)\n/.exec(output);
      if (found) resolve(found[1]);
    });
    exited.then(() => reject(new Error(`Firefox ended: ${output}`)));
  });
  const socket = new WebSocket(`${address}/session`);
  await once(socket, 'open');

  let id = 0;
  async function send(method: string, params: object) {
    socket.send(JSON.stringify({ id: ++id, method, params }));
    const reply = JSON.parse((await once(socket, 'message'))[0].data);
    if (reply.type !== 'success') throw new Error(`${method}: ${reply.message}`);
    return reply.result;
  }

  await send('session.new', { capabilities: {} });
  const tab = await send('browsingContext.create', { type: 'tab' });
  await send('browsingContext.navigate', { ...tab, url, wait: 'complete' });
  const perform = (actions: object[]) =>
    send('input.performActions', { ...tab, actions: [{ type: 'key', id: 'keys', actions }] });
  const stroke = (value: string) => ['keyDown', 'keyUp'].map((type) => ({ type, value }));
  return {
    type: (text: string) => perform([...text].flatMap(stroke)),
    withControl: (key: string) => perform(stroke(KEY.control).toSpliced(1, 0, ...stroke(key))),
    async text(selector: string) {
      const expression = `document.querySelector(${JSON.stringify(selector)})?.textContent`;
      return (await send('script.evaluate', { expression, target: tab, awaitPromise: false })).result.value;
    },
  };
}
