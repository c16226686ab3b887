// Installs the dependencies if any is missing. Plain JavaScript, since it runs before tsx is there.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function isMissing([folder, { version, optional }]) {
  // The lock file also lists the optional packages of other platforms.
  if (!existsSync(`${folder}/package.json`)) return !optional;
  return readJson(`${folder}/package.json`).version !== version;
}

const locked = Object.entries(readJson('package-lock.json').packages).filter(([folder]) => folder !== '');
if (locked.some(isMissing)) {
  // No dependency needs its install script, and ours would only build a second time.
  const { status } = spawnSync('npm ci --include=dev --ignore-scripts --no-audit', { shell: true, stdio: 'inherit' });
  process.exitCode = status ?? 1;
}
