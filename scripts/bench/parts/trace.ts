import { pgbenchServer, race } from '../pgbench.js';
import { printCheck, printRatio } from '../report.js';
import { connectTo, memoryKilobytes, type Rig } from '../rig.js';

async function trace(rig: Rig): Promise<void> {
  const direct = await pgbenchServer(rig, 18);
  const [plain, allowed, recording] = await Promise.all([
    rig.pgmeta(direct),
    rig.pgmeta(direct, ['--trace']),
    rig.pgmeta(direct, ['--trace']),
  ]);
  const reader = await connectTo(recording);
  await reader.query('META TRACE START');
  for (const mode of ['simple', 'prepared']) {
    const args = ['-S', '-M', mode];
    const rates = await race(`pgbench ${args.join(' ')}, with --trace`, {
      plain: [plain, args],
      allowed: [allowed, args],
      recording: [recording, args],
    });
    printRatio('no trace running / plain', rates.allowed ?? [], rates.plain, { atLeast: 0.98 });
    printRatio('a trace running / plain', rates.recording ?? [], rates.plain, { atLeast: 0.85 });
  }
  const extra = (memoryKilobytes(recording, 'VmHWM') - memoryKilobytes(plain, 'VmHWM')) / 1024;
  const { rows } = await reader.query('META TRACE');
  printCheck(`MB more at the peak, after ${rows.at(-1)?.n} statements`, extra);
  await reader.end();
}

export const parts = { trace };
